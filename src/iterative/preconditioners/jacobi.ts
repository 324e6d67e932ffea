import { HeapVector } from "../../cpu/heap-vector.js";
import { canonicalize } from "../../matrix/assemble.js";
import { wait } from "../../pending.js";
import type { StoredMatrix } from "../../operator/stored.js";
import type { Demand, Preconditioner, Setup } from "./preconditioner.js";

/** Returns how many divisors were 0. */
function invert(divisors: Float64Array, inverses: Float64Array): number {
  let zeros = 0;
  for (let index = 0; index < divisors.length; index++) {
    inverses[index] = 1 / divisors[index];
    if (Number.isFinite(inverses[index])) continue;
    inverses[index] = 1;
    zeros++;
  }
  return zeros;
}

/** Each program makes the inverses anew, so that an iteration that has failed leaves no memory behind. */
function dividingBy(divisors: Float64Array, what: string): Setup {
  const findings: Setup["findings"] = { notes: [] };
  return {
    findings,
    attach({ steps, arena }) {
      const inverses = arena.own(new HeapVector(arena.heap, "f64", divisors.length));
      const zeros = invert(divisors, inverses.view);
      findings.notes = zeros > 0 ? [`Jacobi took 1 in place of ${zeros} zero ${what}`] : [];
      const scaling = steps.vector(inverses.length, inverses);
      return wait((r, z) => steps.multiplyEach(z, scaling, r));
    },
  };
}

function columnLengths(matrix: StoredMatrix): Float64Array {
  const { colIdx, values } = canonicalize(matrix.toCsr());
  const squares = new Float64Array(matrix.cols);
  values.forEach((value, entry) => (squares[colIdx[entry]] += value * value));
  return squares.map(Math.sqrt);
}

function setUp(matrix: StoredMatrix, demand: Demand): Setup {
  if (demand === "columns") return dividingBy(columnLengths(matrix), "column lengths");
  const { diagonal } = matrix;
  const needsMagnitudes = demand === "definite" && matrix.diagonalSign !== 1;
  return dividingBy(needsMagnitudes ? diagonal.map(Math.abs) : diagonal, "diagonal entries");
}

/** Divides by the diagonal. For least squares, it gives each column the length 1. */
export const jacobi: Preconditioner = {
  name: "jacobi",
  servesLeastSquares: true,
  dependsOnDemand: true,
  needsEntries: true,
  analyse: () => wait({ setUp: ({ matrix }, demand) => wait(setUp(matrix, demand)) }),
};
