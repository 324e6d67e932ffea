// A multifrontal factorization, and how its fronts are stored.

import { Doubles } from "../common/doubles";
import { beginLayout, endLayout, takeDoubles } from "../common/layout";
import { Matrix } from "../common/records";
import { Front, FrontTree } from "./front-tree";
import { FactorKind } from "./protocol";

/** Of the scaled matrix, as L·D·U with L and U of unit diagonal. For a symmetric one, U is Lᵀ. */
@unmanaged
export class Factors {
  tree: FrontTree;
  kind: FactorKind;
  /** The sign that Cholesky requires of its pivots. */
  sign: f64;
  /** A pivot must be at least this share of the largest element in its column. */
  threshold: f64;
  /** A column with nothing larger than this is delayed, and in the end the largest of those go first. */
  small: f64;
  values: Doubles;
  matrix: Matrix;
  /** By position. */
  rowScales: Doubles;
  columnScales: Doubles;

  @inline get sides(): i32 {
    return this.kind == FactorKind.Lu ? 2 : 1;
  }
}

export function layOutFactors(factors: Factors, tree: FrontTree, forLu: bool): f64 {
  beginLayout(factors);
  factors.tree = tree;
  factors.rowScales = takeDoubles(tree.size);
  factors.columnScales = forLu ? takeDoubles(tree.size) : factors.rowScales;
  return endLayout();
}

export function startFactors(
  factors: Factors,
  matrix: Matrix,
  kind: FactorKind,
  sign: f64,
  threshold: f64,
  small: f64,
  rowScales: Doubles,
  columnScales: Doubles,
): void {
  const tree = factors.tree;
  factors.kind = kind;
  factors.sign = sign;
  factors.small = small;
  factors.threshold = threshold;
  factors.matrix = matrix;
  factors.values = Doubles.at(matrix.values);
  for (let position = 0; position < tree.size; position++) {
    factors.rowScales[position] = rowScales[tree.rowAt[position]];
    factors.columnScales[position] = columnScales[tree.columnAt[position]];
  }
}

export class Packed {
  /** Column `index` of a packed triangle, as if it began at row 0. Only the rows from `index` on exist. */
  @inline static column(triangle: usize, size: i32, index: i32): Doubles {
    return Doubles.at(triangle + 4 * <usize>index * <usize>(2 * size - index - 1));
  }

  /** Of its first columns. */
  @inline static bytes(size: i32, columns: i32): u64 {
    return 4 * <u64>columns * <u64>(2 * size - columns + 1);
  }

  /** A column of a front that is still whole: in its factor for a candidate, and otherwise in its contribution. */
  @inline static frontColumn(front: Front, isUpper: bool, index: i32): Doubles {
    const candidates = front.candidates;
    if (index < candidates) return Packed.column(isUpper ? front.upper : front.lower, front.size, index);
    const border = front.borderSize;
    const triangle = front.contribution + (isUpper ? <usize>Packed.bytes(border, border) : 0);
    return Packed.column(triangle - 8 * candidates, border, index - candidates);
  }
}

/** What a front keeps: its triangles' first columns, its lists of positions, and its couplings. */
export function factorBytes(factors: Factors, size: i32, candidates: i32): u64 {
  const couplings: u64 = factors.kind == FactorKind.Ldlt ? 8 * candidates : 0;
  return (
    factors.sides * Packed.bytes(size, candidates) + couplings + ((4 * factors.sides * candidates + 7) & ~7)
  );
}

export function contributionBytes(factors: Factors, front: Front): u64 {
  return factors.sides * Packed.bytes(front.borderSize, front.borderSize);
}

/** Its own pivots, and those that its children have delayed. Only the children before `limit` are known to be done. */
export function countCandidates(tree: FrontTree, index: i32, limit: i32): i32 {
  const front = tree.front(index);
  let candidates = front.pivots;
  for (let below = index - 1; below >= front.firstDescendant; below = tree.front(below).firstDescendant - 1)
    if (below < limit) candidates += tree.front(below).candidates - tree.front(below).eliminated;
  return candidates;
}
