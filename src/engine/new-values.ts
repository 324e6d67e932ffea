// What `updateValues` and `write` are given.

import { checkArrayLike, lengthMismatch } from "../arguments.js";
import type { CpuMatrix } from "../cpu/cpu-matrix.js";
import { SegsumError } from "../errors.js";
import { checkHeader, checkLengths, type CsrInput } from "../matrix/csr.js";
import { asFloats, type Floats, type Numbers } from "../matrix/floats.js";
import type { Pending } from "../pending.js";
import type { Queue } from "./queue.js";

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

function checkSamePattern(given: CsrInput, kept: CpuMatrix): void {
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
export function checkNewValues(given: Numbers | CsrInput, kept: CpuMatrix): Floats {
  const isMatrix = typeof given === "object" && given !== null && "rowPtr" in given;
  if (isMatrix) checkSamePattern(given, kept);
  const values = isMatrix ? given.values : given;
  if (checkArrayLike("values", values).length !== kept.entries)
    throw lengthMismatch("values", values.length, `the matrix has ${kept.entries} entries`);
  return asFloats(values, "values", kept.precision);
}

/** Lets `use` have the values as they are now. That takes a copy only if it must wait for its turn. */
export function runOnPresentValues(
  queue: Pick<Queue, "run">,
  values: Floats,
  use: (values: Floats) => Pending<void>,
): Pending<void> {
  let hasStarted = false;
  const running = queue.run(() => {
    hasStarted = true;
    return use(values);
  });
  if (!hasStarted) values = values.slice();
  return running;
}
