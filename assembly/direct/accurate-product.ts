// y = A·x, or b - A·x, as if in twice the precision, with each rounding error found exactly and added at the end (Ogita, Rump and Oishi,
// 2005). Least squares needs it for Bᵀ·r, whose terms cancel, and whose error the square of the condition number multiplies.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { Matrix } from "../common/records";

/** 2²⁷ + 1 */
const SPLITTER: f64 = 134217729;

/** The first 26 bits of a number. Products of such halves are exact (Dekker, 1971). */
function highHalf(value: f64): f64 {
  const shifted = SPLITTER * value;
  return shifted - (shifted - value);
}

/** `b` is at 0 for the plain product. */
export function multiplyAccurately(
  matrix: Matrix,
  x: Doubles,
  b: Doubles,
  y: Doubles,
  first: i32,
  end: i32,
): void {
  const isResidual = changetype<usize>(b) != 0;
  for (let row = first; row < end; row++) {
    let sum: f64 = isResidual ? -b[row] : 0;
    let lost: f64 = 0;
    for (let entry = <i32>matrix.start(row), stop = <i32>matrix.start(row + 1); entry < stop; entry++) {
      const a = Doubles.at(matrix.values)[entry];
      const element = x[Ints.at(matrix.colIdx)[entry]];
      const aHigh = highHalf(a);
      const elementHigh = highHalf(element);
      const term = a * element;
      const next = sum + term;
      const taken = next - sum;
      lost +=
        aHigh * elementHigh -
        term +
        aHigh * (element - elementHigh) +
        (a - aHigh) * elementHigh +
        (a - aHigh) * (element - elementHigh);
      lost += sum - (next - taken) + (term - taken);
      sum = next;
    }
    y[row] = isResidual ? -(sum + lost) : sum + lost;
  }
}
