// What `updateValues` is given.

import { checkArrayLike, lengthMismatch } from "../arguments.js";
import { SegsumError } from "../errors.js";
import { checkHeader, checkLengths, type Csr, type CsrInput } from "./csr.js";
import { asFloats, type Floats, type Numbers, type Precision } from "./floats.js";

/** The matrix whose values are to change. */
export interface KeptMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly entries: number;
  readonly precision: Precision;
  withCsr<T>(use: (matrix: Csr) => T): T;
}

const ADVICE = "updateValues needs the same pattern, in the same order";

function checkSameIndices(name: string, given: Numbers, kept: Uint32Array): void {
  for (let index = 0; index < Math.min(given.length, kept.length); index++) {
    if (Number(given[index]) !== kept[index])
      throw new SegsumError(
        "invalid-matrix",
        `${name}[${index}] is ${given[index]}, but was ${kept[index]}; ${ADVICE}`,
      );
  }
}

function checkSamePattern(given: CsrInput, kept: KeptMatrix): void {
  checkHeader(given);
  checkLengths(given);
  if (given.rows !== kept.rows || given.cols !== kept.cols) {
    throw new SegsumError(
      "dimension-mismatch",
      `the matrix is ${given.rows} × ${given.cols}, but was ${kept.rows} × ${kept.cols}; ${ADVICE}`,
    );
  }
  kept.withCsr(({ rowPtr, colIdx }) => {
    checkSameIndices("rowPtr", given.rowPtr, rowPtr);
    checkSameIndices("colIdx", given.colIdx, colIdx);
  });
}

/** The values, in the precision of the kept matrix. They may be the caller's own array. */
export function checkNewValues(given: Numbers | CsrInput, kept: KeptMatrix): Floats {
  const isMatrix = typeof given === "object" && given !== null && "rowPtr" in given;
  if (isMatrix) checkSamePattern(given, kept);
  const values = isMatrix ? given.values : given;
  if (checkArrayLike("values", values).length !== kept.entries)
    throw lengthMismatch("values", values.length, `the matrix has ${kept.entries} entries`);
  return asFloats(values, "values", kept.precision);
}
