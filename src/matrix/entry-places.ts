// Values that come by columns or as triplets, put into the order of a kept CSR pattern.

import { SegsumError } from "../errors.js";
import { accumulate } from "./assemble.js";
import { checkCsc, checkTriplets, type CscInput, type TripletInput } from "./build.js";
import type { Csr } from "./csr.js";
import type { Floats, Numbers } from "./floats.js";

const ABSENT = -1;

function isSame(given: Numbers | undefined, known: Uint32Array): boolean {
  if (given?.length !== known.length) return false;
  for (let index = 0; index < known.length; index++) if (given[index] !== known[index]) return false;
  return true;
}

/** For each given entry, the first entry of the pattern in its row and column. */
function findPlaces(pattern: Csr, rowIdx: Uint32Array, colIdx: Uint32Array): Int32Array {
  const { rows, cols, rowPtr, colIdx: keptColumns } = pattern;
  const ends = new Uint32Array(rows + 1);
  for (const row of rowIdx) ends[row + 1]++;
  accumulate(ends);
  const byRow = new Uint32Array(rowIdx.length);
  rowIdx.forEach((row, entry) => (byRow[ends[row]++] = entry));

  const places = new Int32Array(rowIdx.length);
  const placeOfColumn = new Int32Array(cols).fill(ABSENT);
  for (let row = 0, next = 0; row < rows; row++) {
    for (let place = rowPtr[row + 1] - 1; place >= rowPtr[row]; place--)
      placeOfColumn[keptColumns[place]] = place;
    for (; next < ends[row]; next++) {
      const entry = byRow[next];
      // A place before this row's is left over from an earlier row.
      if ((places[entry] = placeOfColumn[colIdx[entry]]) >= rowPtr[row]) continue;
      throw new SegsumError(
        "invalid-matrix",
        `values[${entry}] is at (${row}, ${colIdx[entry]}), which is outside the pattern; give the first matrix a stored 0 there`,
      );
    }
  }
  return places;
}

/** The places of one list of indices. A Newton loop passes the same list in each step, and then nothing is allocated. */
export class EntryPlaces {
  private readonly isByColumns: boolean;
  private readonly rowIdx: Uint32Array;
  /** colPtr or colIdx. */
  private readonly columns: Uint32Array;
  private readonly places: Int32Array;
  private readonly sums: Float64Array;

  constructor(given: CscInput | TripletInput, pattern: Csr) {
    this.isByColumns = "colPtr" in given;
    let colIdx: Uint32Array;
    if ("colPtr" in given) {
      const { rowPtr: colPtr, colIdx: rowIdx } = checkCsc(given);
      [this.rowIdx, this.columns] = [rowIdx.slice(), colPtr.slice()];
      colIdx = new Uint32Array(rowIdx.length);
      for (let column = 0; column < given.cols; column++)
        colIdx.fill(column, colPtr[column], colPtr[column + 1]);
    } else {
      const triplets = checkTriplets(given);
      [this.rowIdx, this.columns] = [triplets.rowIdx.slice(), (colIdx = triplets.colIdx.slice())];
    }
    this.places = findPlaces(pattern, this.rowIdx, colIdx);
    this.sums = new Float64Array(pattern.values.length);
  }

  serves(given: CscInput | TripletInput): boolean {
    return (
      "colPtr" in given === this.isByColumns &&
      given.values.length === this.places.length &&
      isSame(given.rowIdx, this.rowIdx) &&
      isSame("colPtr" in given ? given.colPtr : given.colIdx, this.columns)
    );
  }

  /** Repeats add up, and a missing position is 0. The result is good until the next call. */
  arrange(values: Floats): Float64Array {
    const { places, sums } = this;
    sums.fill(0);
    for (let entry = 0; entry < places.length; entry++) sums[places[entry]] += values[entry];
    return sums;
  }
}
