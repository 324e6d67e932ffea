// The short way of `solveSync` for a tiny regular system, such as a Newton step's: factor, substitute and return. It gives the
// same result as a solver, but needs no plan for products and no means to iterate, which would take longer than the solve.

import { MOST_SUBSTITUTIONS } from "../../assembly/direct/protocol.js";
import { copyIn } from "../cpu/heap-matrix.js";
import { Arena, type Heap } from "../cpu/heap.js";
import { largestMagnitude, weightedNorm } from "../cpu/residual.js";
import { findFixedRows } from "../cpu/survey.js";
import { LoadedOperator } from "../engine/operator.js";
import { runTaskNow } from "../engine/tasks.js";
import { Factorizer } from "../factor/factorizer.js";
import { OwnMatrix } from "../factor/own-matrix.js";
import { newRoom } from "../factor/refinement.js";
import { SerialExecutor } from "../factor/serial-executor.js";
import { DOUBTFUL, isWithin } from "../factor/solution.js";
import type { CsrInput } from "../matrix/csr.js";
import { precisionOf } from "../matrix/floats.js";
import { commonSign, diagonalOf } from "../matrix/properties.js";
import { isMatrixFree } from "../operator/source.js";
import type { LinearOperator } from "../operator/types.js";
import type { Request, Settings } from "./request.js";
import type { SolveResult } from "./types.js";

/** With more, a solver's set-up is under a tenth of the solve. */
const MOST_ENTRIES = 500;

function isPlainCall({ config }: Settings, { sides, isList, criteria, wantsTranspose }: Request): boolean {
  const mayFactor = config.method
    ? config.method.factors
    : !config.preconditioner && config.innerPrecision !== "f32";
  const isWatched = criteria.onProgress ?? criteria.signal;
  return (
    mayFactor === true && !isList && !sides[0].x0 && !isWatched && !criteria.hasOwnLimit && !wantsTranspose
  );
}

/** Undefined for any other call, and wherever there is more to do or to say. */
export function solveTiny(
  heap: Heap,
  a: LinearOperator,
  settings: Settings,
  request: Request,
): SolveResult | undefined {
  if (a instanceof LoadedOperator || isMatrixFree(a) || !isPlainCall(settings, request)) return undefined;
  const { rows, cols, values } = a as CsrInput;
  if (rows !== cols || Math.max(rows, values.length) > MOST_ENTRIES || precisionOf(values) !== "f64")
    return undefined;
  const arena = new Arena(heap);
  try {
    return factorAndSolve(arena, new OwnMatrix(arena, copyIn(arena, a as CsrInput, "f64")), request);
  } finally {
    arena.dispose();
  }
}

function factorAndSolve(
  arena: Arena,
  matrix: OwnMatrix,
  { sides, criteria, notes }: Request,
): SolveResult | undefined {
  const b = sides[0].b as Float64Array;
  const diagonal = diagonalOf(matrix.plain.csr);
  const mayBeReduced = !matrix.symmetric || commonSign(diagonal) === 0;
  if (mayBeReduced && findFixedRows(arena, matrix.plain, diagonal, matrix.rowWeights)) return undefined;
  const room = newRoom(arena, matrix.rows);
  room.b.view.set(b);
  const normB = weightedNorm(room.b);
  const { rtol, atol } = criteria;
  if (!(normB > atol && normB < Infinity && rtol < 1)) return undefined;

  const factorizer = arena.own(new Factorizer(arena.heap));
  factorizer.update(matrix);
  const goal = { transposed: false, limit: MOST_SUBSTITUTIONS, estimate: "correction", rtol, atol } as const;
  const solution = runTaskNow(factorizer.solve(new SerialExecutor(arena.heap), [room], goal))?.[0];
  if (!solution || factorizer.isSingular || !isWithin(solution, criteria)) return undefined;
  const errorEstimate = Math.max(solution.errorEstimate, solution.backwardError);
  if (!(errorEstimate <= DOUBTFUL && largestMagnitude(room.x) < Infinity)) return undefined;
  const history = [1];
  for (const norm of solution.norms) history.push(norm / normB);
  return {
    x: room.x.view.slice(),
    converged: true,
    reason: "converged",
    iterations: history.length - 1,
    residual: solution.residual,
    method: "direct",
    preconditioner: "none",
    innerPrecision: "f64",
    history,
    notes,
    tried: ["direct: converged"],
    backend: "cpu",
    factorization: factorizer.describe(),
    errorEstimate,
  };
}
