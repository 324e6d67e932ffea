// What people often pass in place of a matrix or a vector, and the way out.

import { checkObject } from "../arguments.js";
import { SegsumError } from "../errors.js";
import { isList } from "./floats.js";

interface MathjsMatrix {
  isSparseMatrix?: unknown;
  isDenseMatrix?: unknown;
}

function slip(message: string): SegsumError {
  return new SegsumError("invalid-argument", message);
}

export function checkMatrixObject(matrix: unknown): void {
  if (isList(matrix)) throw slip("the matrix is an array of rows; convert it with fromDense(A)");
  const { isSparseMatrix, isDenseMatrix } = checkObject("the matrix", matrix) as MathjsMatrix;
  if (isDenseMatrix === true)
    throw slip("the matrix is a dense one of mathjs; convert it with fromDense(A.toArray())");
  if (isSparseMatrix === true) {
    throw slip(
      "the matrix is a sparse one of mathjs; convert it with " +
        "fromCsc({ rows: A.size()[0], cols: A.size()[1], colPtr: A._ptr, rowIdx: A._index, values: A._values })",
    );
  }
}

/** `length` is the one that the vector should have. */
export function checkFlatVector(name: string, vector: unknown, length: number): void {
  const { isSparseMatrix, isDenseMatrix } = (vector ?? {}) as MathjsMatrix;
  if (isSparseMatrix === true || isDenseMatrix === true)
    throw slip(`${name} is a matrix of mathjs; pass ${name}.toArray().flat()`);
  const isColumn =
    isList(vector) &&
    length > 1 &&
    vector.length === length &&
    vector.every((row) => (row as unknown[] | undefined)?.length === 1);
  if (isColumn) {
    throw new SegsumError(
      "dimension-mismatch",
      `${name} is a column of ${length} arrays with one number each; pass ${name}.flat()`,
    );
  }
}
