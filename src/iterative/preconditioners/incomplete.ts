// ILU(0) and IC(0). On a symmetric matrix the first is the second, as L·D·Lᵀ, so they differ only in the pivots that they accept.

import { withArena } from "../../cpu/executor.js";
import { IncompleteFactors } from "../../cpu/incomplete-factors.js";
import { EngineExecutor } from "../../engine/executor.js";
import { wait, type Task } from "../../pending.js";
import type { Program } from "../../program/program.js";
import type { Precondition } from "../../program/recorder.js";
import type { Analysis, Preconditioner, Setup, SetupContext } from "./preconditioner.js";
import { identity } from "./ready.js";

const FIRST_SHIFT = 1e-3;

/** Records z = U⁻¹·L⁻¹·r. The two may be one vector. */
export function substitution({ steps, arena, placement }: Program, factors: IncompleteFactors): Precondition {
  const { forward, backward } = factors.sweeps(arena, placement.precision);
  return (r, z) => {
    for (const map of forward) steps.apply(map, r, z);
    for (const map of backward) steps.apply(map, z, z);
    return z;
  };
}

/** `definite` asks for pivots of one sign. */
function setUp({ matrix, arena, checkpoint }: SetupContext, name: string, definite: boolean): Task<Setup> {
  const executor = new EngineExecutor(matrix.runtime, checkpoint);
  const sign = definite ? matrix.diagonalSign || 1 : 0;
  const rule = { sign, compensates: false, mostBlocks: 1, isSymmetric: definite && matrix.symmetric };
  return withArena(arena.heap, function* (temporary) {
    const plain = matrix.inF64(temporary);
    // A shift large enough makes the matrix diagonally dominant, and then no pivot fails, short of an overflow.
    for (let shift = 0; shift < 1e12; shift = shift ? 4 * shift : FIRST_SHIFT) {
      const factors = yield* IncompleteFactors.of(executor, arena, plain, { ...rule, shift });
      if (!factors) continue;
      const note = `${name} met a failed pivot, so it factored the matrix with a shift of ${shift} times the diagonal`;
      return {
        findings: { notes: shift > 0 ? [note] : [] },
        attach: (program) => wait(substitution(program, factors)),
      };
    }
    return identity([`${name} met a failed pivot with every shift, so no preconditioner was used`]);
  });
}

function analyse(name: string, alwaysDefinite: boolean): Task<Analysis> {
  return wait({ setUp: (context, demand) => setUp(context, name, alwaysDefinite || demand === "definite") });
}

export const ic0: Preconditioner = {
  name: "ic0",
  needsSymmetry: true,
  takesSignOfMatrix: true,
  needsEntries: true,
  analyse: () => analyse("IC(0)", true),
};

export const ilu0: Preconditioner = {
  name: "ilu0",
  dependsOnDemand: true,
  takesSignOfMatrix: true,
  needsEntries: true,
  analyse: () => analyse("ILU(0)", false),
};
