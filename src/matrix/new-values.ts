// What `updateValues` is given.

import { checkArrayLike, lengthMismatch } from "../arguments.js";
import { SegsumError } from "../errors.js";
import { valuesByColumns, type CscInput, type TripletInput } from "./build.js";
import { checkHeader, checkLengths, type Csr, type CsrInput } from "./csr.js";
import { EntryPlaces } from "./entry-places.js";
import { asFloats, type Floats, type Numbers, type Precision } from "./floats.js";

/**
 * New numbers for a kept pattern. A bare array is read in the order of the CSR matrix's `values`, row by row, even if that
 * matrix came from `fromCsc` or `fromTriplets`. To use your own order, pass the whole object that those take: repeats then
 * add up, a missing position is 0, and one outside the pattern is an error.
 */
export type NewValues = Numbers | CsrInput | CscInput | TripletInput;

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

function checkSameShape(given: Exclude<NewValues, Numbers>, kept: KeptMatrix): void {
  if (given.rows === kept.rows && given.cols === kept.cols)
    return void checkArrayLike("values", given.values);
  checkHeader(given);
  throw new SegsumError(
    "dimension-mismatch",
    `the matrix is ${given.rows} × ${given.cols}, but was ${kept.rows} × ${kept.cols}; ${ADVICE}`,
  );
}

function checkedValuesOf(given: CsrInput, kept: KeptMatrix): Numbers {
  checkSameShape(given, kept);
  checkLengths(given);
  kept.withCsr(({ rowPtr, colIdx }) => {
    checkSameIndices("rowPtr", given.rowPtr, rowPtr);
    checkSameIndices("colIdx", given.colIdx, colIdx);
  });
  return given.values;
}

const lastPlaces = new WeakMap<KeptMatrix, EntryPlaces>();

function placesOf(given: CscInput | TripletInput, kept: KeptMatrix): EntryPlaces {
  const places = kept.withCsr((pattern) => new EntryPlaces(given, pattern));
  lastPlaces.set(kept, places);
  return places;
}

function arrangedValuesOf(given: CscInput | TripletInput, kept: KeptMatrix): Numbers {
  checkSameShape(given, kept);
  const last = lastPlaces.get(kept);
  return (last?.serves(given) ? last : placesOf(given, kept)).arrange(asFloats(given.values, "values"));
}

function valuesOf(given: NewValues, kept: KeptMatrix): Numbers {
  if (typeof given !== "object" || given === null || ArrayBuffer.isView(given)) return given as Numbers;
  if ("rowPtr" in given) return checkedValuesOf(given, kept);
  return "rowIdx" in given ? arrangedValuesOf(given, kept) : given;
}

/** Whether this is the very array that `fromCsc` took. Read by rows, it is right only for a symmetric matrix. */
export function isByColumns(given: NewValues): boolean {
  return valuesByColumns.has(given);
}

export const NOTE_ON_COLUMNS =
  "updateValues got the array that fromCsc took, and read it by rows and not by columns; pass { rows, cols, colPtr, rowIdx, values }";

/** The values, in the precision of the kept matrix. They may be the caller's own array, or good only until the next call. */
export function checkNewValues(given: NewValues, kept: KeptMatrix): Floats {
  const values = valuesOf(given, kept);
  if (checkArrayLike("values", values).length !== kept.entries)
    throw lengthMismatch("values", values.length, `the matrix has ${kept.entries} entries`);
  return asFloats(values, "values", kept.precision);
}
