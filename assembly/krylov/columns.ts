// Dense work on blocks of long f64 vectors, for the eigensolvers. The vectors of a block lie `stride` elements apart,
// and their length is even.

import { Doubles } from "../common/doubles";
import { beginPass, Pass, PassKind } from "../common/pass";
import { Simd } from "../common/simd";
import { SCRATCH_BYTES } from "../protocol";

/** A chunk of inner products takes so many vectors of x, a strip at a time, which stays in the first-level cache. */
const GROUP = 8;
const STRIP = 256;
const MIX_CHUNK = 1024;

@unmanaged
export class ColumnsPass extends Pass {
  x: Doubles;
  xCount: i32;
  y: Doubles;
  yCount: i32;
  length: i32;
  stride: i32;
  /** One column of `xCount` numbers for each vector of y. */
  table: Doubles;
}

/** With `mixes`, y = x·table, and the two may overlap. Otherwise table = xᵀ·y. */
export function describeColumns(
  pass: ColumnsPass,
  mixes: bool,
  x: Doubles,
  xCount: i32,
  y: Doubles,
  yCount: i32,
  length: i32,
  stride: i32,
  table: Doubles,
): void {
  if (mixes) beginPass(pass, PassKind.Mix, true, (length + MIX_CHUNK - 1) / MIX_CHUNK);
  else beginPass(pass, PassKind.InnerProducts, true, (xCount + GROUP - 1) / GROUP);
  pass.x = x;
  pass.xCount = xCount;
  pass.y = y;
  pass.yCount = yCount;
  pass.length = length;
  pass.stride = stride;
  pass.table = table;
}

class Tile {
  /** A tile that reaches beyond the last vector takes that one again. */
  @inline static vector(block: Doubles, index: i32, count: i32, stride: i32): Doubles {
    return block.from(min(index, count - 1) * stride);
  }

  @inline static add(pass: ColumnsPass, i: i32, j: i32, sums: v128): void {
    if (i < pass.xCount && j < pass.yCount) pass.table[j * pass.xCount + i] += Simd.total<f64>(sums);
  }

  @inline static factor(pass: ColumnsPass, i: i32, j: i32): v128 {
    return f64x2.splat(i < pass.xCount && j < pass.yCount ? pass.table[j * pass.xCount + i] : 0);
  }

  @inline static sum(a: v128, p: v128, b: v128, q: v128): v128 {
    return Simd.multiplyAdd<f64>(f64x2.mul(a, p), b, q);
  }
}

/** Four vectors of x with two of y. */
function addInnerProducts(pass: ColumnsPass, i: i32, j: i32, first: i32, end: i32): void {
  const a = Tile.vector(pass.x, i, pass.xCount, pass.stride);
  const b = Tile.vector(pass.x, i + 1, pass.xCount, pass.stride);
  const c = Tile.vector(pass.x, i + 2, pass.xCount, pass.stride);
  const d = Tile.vector(pass.x, i + 3, pass.xCount, pass.stride);
  const u = Tile.vector(pass.y, j, pass.yCount, pass.stride);
  const v = Tile.vector(pass.y, j + 1, pass.yCount, pass.stride);
  let au = f64x2.splat(0);
  let bu = au;
  let cu = au;
  let du = au;
  let av = au;
  let bv = au;
  let cv = au;
  let dv = au;
  for (let row = first; row < end; row += 2) {
    const left = u.pair(row);
    const right = v.pair(row);
    let x = a.pair(row);
    au = Simd.multiplyAdd<f64>(au, x, left);
    av = Simd.multiplyAdd<f64>(av, x, right);
    x = b.pair(row);
    bu = Simd.multiplyAdd<f64>(bu, x, left);
    bv = Simd.multiplyAdd<f64>(bv, x, right);
    x = c.pair(row);
    cu = Simd.multiplyAdd<f64>(cu, x, left);
    cv = Simd.multiplyAdd<f64>(cv, x, right);
    x = d.pair(row);
    du = Simd.multiplyAdd<f64>(du, x, left);
    dv = Simd.multiplyAdd<f64>(dv, x, right);
  }
  Tile.add(pass, i, j, au);
  Tile.add(pass, i + 1, j, bu);
  Tile.add(pass, i + 2, j, cu);
  Tile.add(pass, i + 3, j, du);
  Tile.add(pass, i, j + 1, av);
  Tile.add(pass, i + 1, j + 1, bv);
  Tile.add(pass, i + 2, j + 1, cv);
  Tile.add(pass, i + 3, j + 1, dv);
}

/** A chunk owns its part of the table, so the sums do not depend on the threads. */
export function runInnerProducts(pass: ColumnsPass, chunk: i32): void {
  const first = chunk * GROUP;
  const end = min(first + GROUP, pass.xCount);
  for (let j = 0; j < pass.yCount; j++) for (let i = first; i < end; i++) pass.table[j * pass.xCount + i] = 0;
  for (let row = 0; row < pass.length; row += STRIP)
    for (let j = 0; j < pass.yCount; j += 2)
      for (let i = first; i < end; i += 4) addInnerProducts(pass, i, j, row, min(row + STRIP, pass.length));
}

/** Adds four vectors of x to two strips of sums. */
function addMultiples(pass: ColumnsPass, i: i32, j: i32, x: Doubles, rows: i32, u: Doubles): void {
  const v = u.from(rows);
  const a = Tile.vector(x, i, pass.xCount, pass.stride);
  const b = Tile.vector(x, i + 1, pass.xCount, pass.stride);
  const c = Tile.vector(x, i + 2, pass.xCount, pass.stride);
  const d = Tile.vector(x, i + 3, pass.xCount, pass.stride);
  const au = Tile.factor(pass, i, j);
  const bu = Tile.factor(pass, i + 1, j);
  const cu = Tile.factor(pass, i + 2, j);
  const du = Tile.factor(pass, i + 3, j);
  const av = Tile.factor(pass, i, j + 1);
  const bv = Tile.factor(pass, i + 1, j + 1);
  const cv = Tile.factor(pass, i + 2, j + 1);
  const dv = Tile.factor(pass, i + 3, j + 1);
  for (let row = 0; row < rows; row += 2) {
    let first = a.pair(row);
    let second = b.pair(row);
    const left = f64x2.add(u.pair(row), Tile.sum(first, au, second, bu));
    const right = f64x2.add(v.pair(row), Tile.sum(first, av, second, bv));
    first = c.pair(row);
    second = d.pair(row);
    u.setPair(row, f64x2.add(left, Tile.sum(first, cu, second, du)));
    v.setPair(row, f64x2.add(right, Tile.sum(first, cv, second, dv)));
  }
}

/** A strip of all results is finished in `scratch` before any is written, which is what lets x and y overlap. */
export function runMix(pass: ColumnsPass, chunk: i32, scratch: usize): void {
  const sums = Doubles.at(scratch);
  const count = (pass.yCount + 1) & ~1;
  const strip = min(STRIP, (SCRATCH_BYTES / 8 / count) & ~1);
  for (let row = chunk * MIX_CHUNK, end = min(row + MIX_CHUNK, pass.length); row < end; row += strip) {
    const rows = min(strip, end - row);
    memory.fill(scratch, 0, 8 * rows * count);
    for (let i = 0; i < pass.xCount; i += 4)
      for (let j = 0; j < count; j += 2)
        addMultiples(pass, i, j, pass.x.from(row), rows, sums.from(j * rows));
    for (let j = 0; j < pass.yCount; j++)
      memory.copy(changetype<usize>(pass.y.from(j * pass.stride + row)), scratch + 8 * j * rows, 8 * rows);
  }
}
