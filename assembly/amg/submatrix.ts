import { Doubles } from "../common/doubles";
import { Range } from "../common/ranges";
import { Matrix } from "../common/records";
import { Words } from "../common/words";
import { NONE } from "./aggregation";

/**
 * Takes the rows and columns that have a place. While the result has no colIdx, it leaves each row's length in rowPtr; once
 * it has, it fills the rows. Returns how many zeros it has met there.
 */
export function pickRows(
  matrix: Matrix,
  places: Words,
  keepsZeros: bool,
  result: Matrix,
  first: u32,
  last: u32,
): f64 {
  if (Range.isLong(first, last))
    return (
      pickRows(matrix, places, keepsZeros, result, first, Range.middle(first, last)) +
      pickRows(matrix, places, keepsZeros, result, Range.middle(first, last), last)
    );
  const fills = result.colIdx != 0;
  let zeros: u32 = 0;
  for (let row = first; row < last; row++) {
    if (places[row] == NONE) continue;
    let next = fills ? result.start(places[row]) : 0;
    for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
      const place = places[Words.at(matrix.colIdx)[entry]];
      const value = Doubles.at(matrix.values)[entry];
      zeros += <u32>(place != NONE && value == 0);
      if (place == NONE || (value == 0 && !keepsZeros)) continue;
      if (fills) {
        Words.at(result.colIdx)[next] = place;
        Doubles.at(result.values)[next] = value;
      }
      next++;
    }
    if (!fills) Words.at(result.rowPtr)[places[row]] = next;
  }
  return zeros;
}
