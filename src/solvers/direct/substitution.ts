// Solves with factors, and refines each solution against the real matrix for as long as that improves it.

import type { Executor } from "../../cpu/executor.js";
import type { F64Vector } from "../../cpu/heap-vector.js";
import { largestMagnitude, residualWithSizes, weightedNorm } from "../../cpu/residual.js";
import type { Task } from "../../pending.js";
import type { F64Ops } from "../f64-ops.js";
import type { StoredMatrix } from "../matrix/stored.js";
import type { Factored } from "./factorizer.js";

/** A backward error that the rounding of the residual alone can cause. */
const ROUNDING = 8 * Number.EPSILON;
/** After a correction below this share of x, one that has brought the backward error to rounding level is the last. */
const FINAL_CORRECTION = 1e-7;
/** A correction would be little but noise where the backward error and the error of the factors' probe are within either pair. */
const NO_NEED = [
  { backwardError: ROUNDING, probeError: 1e-6 },
  { backwardError: 32 * ROUNDING, probeError: 1e-10 },
];
const PROGRESS = 0.5;

/** One right-hand side and how far it has come. Its vectors are good until the next call. */
export interface Solution {
  x: F64Vector;
  /** |b - A·x| after each substitution. */
  norms: number[];
  /** With each row divided by its largest entry: the norms of b - A·x and of |b| + |A|·|x|. */
  scaledNorm: number;
  scaledSizes: number;
  /** The size of the last correction, relative to x. */
  correction: number;
}

/** A right-hand side, and room for its solution, its residual and a correction. */
export interface SideRoom {
  b: F64Vector;
  x: F64Vector;
  r: F64Vector;
  d: F64Vector;
}

interface Side extends Solution, SideRoom {
  /** The least relative change of the entries of A and b that would make x exact. */
  backwardError: number;
  isDone: boolean;
}

export interface Substitutions {
  executor: Executor;
  ops: F64Ops;
  matrix: StoredMatrix;
  factored: Factored;
  /** The most substitutions for each right-hand side. */
  limit: number;
  /** Room for a vector. */
  spare: F64Vector;
  /** Whether many right-hand sides are likely to share these factors, and so one probe of them. */
  isReused: boolean;
}

/** The power of two nearest to a size, as far as it and its inverse are normal numbers. */
export function unitOf(size: number): number {
  return 2 ** Math.min(Math.max(Math.round(Math.log2(size)), -1022), 1022);
}

/** From 0.5 to 1, in no pattern that a matrix is likely to have. */
function fillProbe({ view }: F64Vector): void {
  for (let index = 0; index < view.length; index++)
    view[index] = 0.75 + Math.imul(index + 1, 0x9e3779b1) / 8.6e9;
}

export function* solveAndRefine(given: Substitutions, rooms: SideRoom[]): Task<Solution[]> {
  const { executor, factored, limit } = given;
  const { factors } = factored;
  const sides = rooms.map(({ b, x, r, d }): Side => {
    return {
      b,
      x,
      r,
      d,
      norms: [],
      scaledNorm: NaN,
      scaledSizes: NaN,
      correction: 1,
      backwardError: Infinity,
      isDone: false,
    };
  });
  yield* factors.substitute(
    executor,
    sides.map(({ b, x }) => ({ b, out: x, unit: unitOf(largestMagnitude(b)) })),
  );
  for (const side of sides) {
    yield* measure(given, side);
    side.isDone = !Number.isFinite(side.scaledNorm);
    if (side.isDone || !given.isReused || side.backwardError > NO_NEED[1].backwardError) continue;
    side.correction = factored.probeError ??= yield* probe(given, side.d);
    side.isDone = NO_NEED.some(
      ({ backwardError, probeError }) => side.backwardError <= backwardError && side.correction <= probeError,
    );
  }
  for (
    let round = 1, active;
    round < limit && (active = sides.filter(({ isDone }) => !isDone)).length > 0;
    round++
  ) {
    yield* factors.substitute(
      executor,
      active.map(({ r, d, norms }) => ({ b: r, out: d, unit: unitOf(norms[round - 1]) })),
    );
    for (const side of active) yield* correct(given, side);
  }
  return sides;
}

/**
 * The error of one substitution on a system whose solution is known, and of one size throughout, which is the worst case.
 * Where it is small, it spares each right-hand side a correction that would only measure the same.
 */
function* probe({ executor, ops, matrix, factored, spare: b }: Substitutions, x: F64Vector): Task<number> {
  fillProbe(x);
  yield* ops.apply(matrix, x, b);
  yield* factored.factors.substitute(executor, [{ b, out: b, unit: unitOf(largestMagnitude(b)) }]);
  yield* ops.combine(b, 1, b, -1, x);
  return largestMagnitude(b);
}

function* measure({ executor, matrix, spare: sizes }: Substitutions, side: Side): Task {
  const { x, b, r } = side;
  const { rowWeights } = matrix;
  side.backwardError = yield* residualWithSizes(executor, matrix.plain, x, b, r, sizes);
  side.norms.push(weightedNorm(r));
  side.scaledNorm = weightedNorm(r, rowWeights);
  side.scaledSizes = weightedNorm(sizes, rowWeights);
}

/** Adds the correction in d if it can help, and decides whether another one might. */
function* correct(given: Substitutions, side: Side): Task {
  const { x, d, norms, backwardError, scaledNorm, scaledSizes, correction: lastCorrection } = side;
  const size = largestMagnitude(d);
  const correction = (side.correction = size && size / largestMagnitude(x));
  const wasExact = backwardError <= ROUNDING;
  side.isDone = true;
  if (!Number.isFinite(correction) || correction === 0 || (wasExact && correction <= 8 * ROUNDING))
    return void norms.push(norms[norms.length - 1]);

  // The sum goes to the other vector, so that a correction that does harm can be taken back.
  yield* given.ops.combine(d, 1, d, 1, x);
  [side.x, side.d] = [d, x];
  yield* measure(given, side);
  const isExact = side.backwardError <= ROUNDING;
  const isHarmless =
    side.backwardError < backwardError || side.scaledNorm <= Math.max(2 * scaledNorm, ROUNDING * scaledSizes);
  if (!isHarmless || !Number.isFinite(side.scaledNorm)) {
    norms[norms.length - 1] = norms[norms.length - 2];
    return void Object.assign(side, { x, d, backwardError, scaledNorm, scaledSizes });
  }
  const improves =
    side.backwardError < PROGRESS * backwardError ||
    (correction < PROGRESS * lastCorrection && correction > 1e3 * ROUNDING);
  side.isDone = isExact ? wasExact || correction <= FINAL_CORRECTION : !improves;
}
