import { canonicalize } from "../../matrix/assemble.js";
import { wait } from "../../pending.js";
import type { StoredMatrix } from "../matrix/stored.js";
import type { Demand, Preconditioner, Setup } from "./preconditioner.js";

function dividingBy(divisors: Float64Array, what: string): Setup {
  const inverses = new Float64Array(divisors.length);
  let zeros = 0;
  for (let index = 0; index < divisors.length; index++) {
    inverses[index] = 1 / divisors[index];
    if (Number.isFinite(inverses[index])) continue;
    inverses[index] = 1;
    zeros++;
  }
  return {
    findings: { notes: zeros > 0 ? [`Jacobi took 1 in place of ${zeros} zero ${what}`] : [] },
    attach({ steps }) {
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
