// New values on the pivots and the scaling of complete multifrontal factors, in place. Small fronts cost far more to set up
// than to eliminate, so here none is set up. A plan lists, for each element of a front, the address that the element has in
// the factors, and each pivot subtracts its outer product from those addresses. The plan is in refactorization-plan.ts.

import { Doubles } from "../common/doubles";
import { NONE } from "../common/ints";
import { Matrix } from "../common/records";
import { Words } from "../common/words";
import { Front, Packed } from "./factors";
import { OldPivot } from "./numeric";
import { FactorKind } from "./protocol";
import { Refactorization } from "./refactorization-plan";

/** A kept pivot may miss the threshold by this factor, so that rounding cannot fail the values that it was chosen for. */
const TOLERANCE: f64 = 2;

class Target {
  @inline static subtract(targets: Words, index: i32, amount: f64): void {
    const address = targets[index];
    store<f64>(address, load<f64>(address) - amount);
  }
}

/** Clears the factors, and puts the scaled entries in their places. */
function scatter(plan: Refactorization, matrix: Matrix): void {
  const factors = plan.factors;
  const tree = factors.tree;
  for (let index = 0; index < tree.count; index++) {
    const front = factors.front(index);
    const lower = front.lower;
    const upper = front.upper;
    for (let at: usize = 0, end = <usize>Packed.bytes(front.size, front.eliminated); at < end; at += 8) {
      store<f64>(lower + at, 0);
      store<f64>(upper + at, 0);
    }
  }
  const values = Doubles.at(matrix.values);
  const scales = plan.entryScales;
  const targets = plan.entryTargets;
  for (let position = 0; position < factors.size; position++) {
    const row = tree.rowAt[position];
    const scale = factors.rowScales[position];
    let largest: f64 = 0;
    for (let entry = <i32>matrix.start(row), end = <i32>matrix.start(row + 1); entry < end; entry++) {
      const value = values[entry] * scale * scales[entry];
      Target.subtract(targets, entry, -value);
      largest = select(abs(value), largest, abs(value) > largest);
    }
    plan.rowSizes[position] = largest;
  }
}

// Each of these three eliminates with the pivot whose column goes on from row `next`. It leaves D⁻¹ and the multipliers in
// the factors, and returns whether those are within `bound`. `targets` starts with the front's column `next`.

function eliminateSymmetric(
  column: Doubles,
  next: i32,
  size: i32,
  targets: Words,
  inverse: f64,
  bound: f64,
): bool {
  let isSafe = true;
  column[next - 1] = inverse;
  for (let j = next; j < size; j++) {
    const multiplier = column[j] * inverse;
    for (let i = j; i < size; i++) Target.subtract(targets, i - j, column[i] * multiplier);
    targets = targets.from(size - j);
    column[j] = multiplier;
    isSafe = isSafe && abs(multiplier) <= bound;
  }
  return isSafe;
}

function eliminateLu(
  column: Doubles,
  row: Doubles,
  next: i32,
  size: i32,
  targets: Words,
  inverse: f64,
  bound: f64,
): bool {
  let isSafe = true;
  column[next - 1] = inverse;
  row[next - 1] = inverse;
  for (let j = next; j < size; j++) {
    const left = column[j] * inverse;
    const right = row[j] * inverse;
    Target.subtract(targets, 0, column[j] * right);
    for (let i = j + 1; i < size; i++) {
      Target.subtract(targets, 2 * (i - j) - 1, column[i] * right);
      Target.subtract(targets, 2 * (i - j), row[i] * left);
    }
    targets = targets.from(2 * (size - j) - 1);
    column[j] = left;
    row[j] = right;
    isSafe = isSafe && abs(left) <= bound;
  }
  return isSafe;
}

/** Here D⁻¹ is in place already. */
function eliminatePair(
  first: Doubles,
  second: Doubles,
  next: i32,
  size: i32,
  targets: Words,
  coupling: f64,
  bound: f64,
): bool {
  const firstInverse = first[next - 2];
  const secondInverse = second[next - 1];
  let isSafe = true;
  for (let j = next; j < size; j++) {
    const one = firstInverse * first[j] + coupling * second[j];
    const other = coupling * first[j] + secondInverse * second[j];
    for (let i = j; i < size; i++) Target.subtract(targets, i - j, first[i] * one + second[i] * other);
    targets = targets.from(size - j);
    first[j] = one;
    second[j] = other;
    isSafe = isSafe && abs(one) <= bound && abs(other) <= bound;
  }
  return isSafe;
}

/** Inverts a 2 × 2 pivot in place. Returns how many of its eigenvalues are negative, or NONE if it fails its test. */
function invertPair(plan: Refactorization, front: Front, pivot: i32): i32 {
  const first = Packed.column(front.lower, front.size, pivot);
  const second = Packed.column(front.lower, front.size, pivot + 1);
  const a = first[pivot];
  const b = first[pivot + 1];
  const c = second[pivot + 1];
  const determinant = a * c - b * b;
  first[pivot] = c / determinant;
  first[pivot + 1] = 0;
  second[pivot + 1] = a / determinant;
  front.couplings[pivot] = -b / determinant;
  const inverse = (max(abs(a), abs(c)) + abs(b)) / determinant;
  const ceiling = plan.ceilings[front.rows[pivot]];
  // A coupling of 0 would mark the two as single pivots.
  const passes =
    front.couplings[pivot] != 0 &&
    abs(determinant) > (0.5 / TOLERANCE) * b * b &&
    OldPivot.passes(inverse, plan.rowSizes[front.rows[pivot]], ceiling) &&
    OldPivot.passes(inverse, plan.rowSizes[front.rows[pivot + 1]], ceiling);
  return !passes ? NONE : determinant < 0 ? 1 : 2 * <i32>(a < 0);
}

/** Returns how many pivots are negative, or NONE if one has failed its test. The factors are then of no use. */
export function refactorFronts(plan: Refactorization, matrix: Matrix): i32 {
  const factors = plan.factors;
  const isLu = factors.kind == FactorKind.Lu;
  // Pivots of one sign are stable whatever their multipliers.
  const isCholesky = factors.kind == FactorKind.Cholesky;
  const bound = isCholesky ? Infinity : TOLERANCE / factors.threshold;
  let negative = 0;
  scatter(plan, matrix);
  for (let index = 0; index < factors.tree.count; index++) {
    const front = factors.front(index);
    const size = front.size;
    let targets = plan.targets.from(plan.targetStarts[index]);
    for (let pivot = 0; pivot < front.eliminated; pivot++) {
      const column = Packed.column(front.lower, size, pivot);
      if (front.couplingAt(pivot) != 0) {
        const count = invertPair(plan, front, pivot++);
        const second = Packed.column(front.lower, size, pivot);
        targets = targets.from(size - pivot);
        if (
          count == NONE ||
          !eliminatePair(column, second, pivot + 1, size, targets, front.couplings[pivot - 1], bound)
        )
          return NONE;
        negative += count;
      } else {
        const inverse = 1 / column[pivot];
        const position = front.rows[pivot];
        const isSafe =
          OldPivot.passes(inverse, plan.rowSizes[position], plan.ceilings[position]) &&
          (isLu
            ? eliminateLu(
                column,
                Packed.column(front.upper, size, pivot),
                pivot + 1,
                size,
                targets,
                inverse,
                bound,
              )
            : eliminateSymmetric(column, pivot + 1, size, targets, inverse, bound));
        if (!isSafe || (isCholesky && factors.sign * inverse < 0)) return NONE;
        negative += <i32>(inverse < 0);
      }
      const height = size - pivot - 1;
      targets = targets.from(isLu ? 2 * height - 1 : height);
    }
  }
  return negative;
}
