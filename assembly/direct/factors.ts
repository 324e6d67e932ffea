// A multifrontal factorization, and how its fronts are stored.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { beginLayout, endLayout, takeBytes, takeDoubles } from "../common/layout";
import { Matrix } from "../common/records";
import { FrontShape, FrontTree } from "./front-tree";
import { Form, Numeric } from "./numeric";
import { FactorKind } from "./protocol";

/**
 * Its rows are, in this order: the pivots that its children have delayed, its own, and its border. It is stored as packed
 * lower triangles, column by column. LU has a second one, with the transpose of the upper triangle.
 */
@unmanaged
export class Front extends FrontShape {
  /** Candidates are its own pivots and those delayed to it. */
  candidates: i32;
  eliminated: i32;
  /** The candidates' columns. The diagonal holds D⁻¹. For a symmetric matrix the two are one. */
  lower: usize;
  upper: usize;
  /** The positions of the candidates' rows and columns, as pivoting has left them. */
  rows: Ints;
  columns: Ints;
  /** For LDLᵀ: the off-diagonal element of D⁻¹ at the first of two pivots that go together, and otherwise 0. */
  couplings: Doubles;
  /** The border's columns, until the parent has taken them. */
  contribution: usize;
  /** Where a forward sweep leaves the rows that it has not eliminated, if the parent is in another leg. */
  outbox: i32;

  @inline get size(): i32 {
    return this.candidates + this.borderSize;
  }

  @inline inverseAt(pivot: i32): f64 {
    return Packed.column(this.lower, this.size, pivot)[pivot];
  }

  /** The off-diagonal element of D⁻¹, if this is the first of two pivots that go together. */
  @inline couplingAt(pivot: i32): f64 {
    return changetype<usize>(this.couplings) ? this.couplings[pivot] : 0;
  }
}

/** Of the scaled matrix, as L·D·U with L and U of unit diagonal. For a symmetric one, U is Lᵀ. */
@unmanaged
export class Factors extends Numeric {
  /** It is only read, so other factors may share it. */
  tree: FrontTree;
  fronts: usize;
  kind: FactorKind;
  /** The sign that Cholesky requires of its pivots. */
  sign: f64;
  /** A pivot must be at least this share of the largest element in its column. */
  threshold: f64;
  /** In LU it must then be that share of its row's largest too (rook pivoting), and long rows count for more. */
  isStrict: bool;
  values: Doubles;
  matrix: Matrix;
  /** By position. */
  rowScales: Doubles;
  columnScales: Doubles;
  /** For QR: the rows of the matrix by their first position. */
  leadingStarts: Ints;
  leadingRows: Ints;
  /** What a substitution needs room for, in rows. `surveyPivots` sets them. */
  largestFront: i32;
  outboxRows: i32;

  @inline front(index: i32): Front {
    return changetype<Front>(this.fronts + <usize>index * offsetof<Front>());
  }

  @inline get sides(): i32 {
    return this.kind == FactorKind.Lu ? 2 : 1;
  }
}

export function layOutFactors(factors: Factors, tree: FrontTree, forLu: bool): f64 {
  beginLayout(factors);
  factors.form = Form.Fronts;
  factors.size = tree.size;
  factors.tree = tree;
  factors.fronts = takeBytes(<u64>tree.count * offsetof<Front>());
  factors.rowScales = takeDoubles(tree.size);
  factors.columnScales = forLu ? takeDoubles(tree.size) : factors.rowScales;
  return endLayout();
}

/** Word by word, since `memory.copy` is a call that costs more than a small front. */
function copyShape(front: Front, shape: FrontShape): void {
  for (let at: usize = 0; at < offsetof<FrontShape>(); at += 4)
    store<u32>(changetype<usize>(front) + at, load<u32>(changetype<usize>(shape) + at));
}

export function startFactors(
  factors: Factors,
  matrix: Matrix,
  kind: FactorKind,
  sign: f64,
  threshold: f64,
  isStrict: bool,
  rowScales: Doubles,
  columnScales: Doubles,
): void {
  const tree = factors.tree;
  factors.kind = kind;
  factors.sign = sign;
  factors.isStrict = isStrict;
  factors.threshold = threshold;
  factors.matrix = matrix;
  factors.values = Doubles.at(matrix.values);
  for (let index = 0; index < tree.count; index++) copyShape(factors.front(index), tree.front(index));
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
export function countCandidates(factors: Factors, index: i32, limit: i32): i32 {
  const front = factors.front(index);
  let candidates = front.pivots;
  for (
    let below = index - 1;
    below >= front.firstDescendant;
    below = factors.front(below).firstDescendant - 1
  )
    if (below < limit) candidates += factors.front(below).candidates - factors.front(below).eliminated;
  return candidates;
}
