// Subtracts the running block of pivots from the rest of a front. Nearly all of a large factorization is spent here.

import { Doubles } from "../common/doubles";
import { Simd } from "../common/simd";
import { Words } from "../common/words";
import { ActiveFront, TILE } from "../direct/active-front";
import { FactorKind } from "../direct/protocol";

/** So many tiles of a pack stay in the second-level cache while the columns go by. */
const CACHED_TILES = 96;

class Store {
  @inline static subtract(at: usize, amounts: v128): void {
    v128.store(at, f64x2.sub(v128.load(at), amounts));
  }

  @inline static subtractSecond(at: usize, amounts: v128): void {
    store<f64>(at, load<f64>(at) - f64x2.extract_lane(amounts, 1));
  }
}

/**
 * Subtracts a·bᵀ from tiles that lie below each other, from the rows `first` up to `end` of the four columns from
 * `column` on. `depth` is the bytes of a tile that are in use. The columns before `live` are left alone.
 */
function updateTiles(
  columns: Words,
  column: i32,
  live: i32,
  first: i32,
  end: i32,
  a: usize,
  b: usize,
  depth: usize,
  tileBytes: usize,
): void {
  for (let row = first; row < end; row += TILE, a += tileBytes) {
    let top = v128.load(a);
    let bottom = v128.load(a, 16);
    let factor = v128.load64_splat(b);
    let top0 = f64x2.mul(top, factor);
    let bottom0 = f64x2.mul(bottom, factor);
    factor = v128.load64_splat(b, 8);
    let top1 = f64x2.mul(top, factor);
    let bottom1 = f64x2.mul(bottom, factor);
    factor = v128.load64_splat(b, 16);
    let top2 = f64x2.mul(top, factor);
    let bottom2 = f64x2.mul(bottom, factor);
    factor = v128.load64_splat(b, 24);
    let top3 = f64x2.mul(top, factor);
    let bottom3 = f64x2.mul(bottom, factor);
    for (let left = a + 32, right = b + 32, stop = b + depth; right < stop; left += 32, right += 32) {
      top = v128.load(left);
      bottom = v128.load(left, 16);
      factor = v128.load64_splat(right);
      top0 = Simd.multiplyAdd<f64>(top0, top, factor);
      bottom0 = Simd.multiplyAdd<f64>(bottom0, bottom, factor);
      factor = v128.load64_splat(right, 8);
      top1 = Simd.multiplyAdd<f64>(top1, top, factor);
      bottom1 = Simd.multiplyAdd<f64>(bottom1, bottom, factor);
      factor = v128.load64_splat(right, 16);
      top2 = Simd.multiplyAdd<f64>(top2, top, factor);
      bottom2 = Simd.multiplyAdd<f64>(bottom2, bottom, factor);
      factor = v128.load64_splat(right, 24);
      top3 = Simd.multiplyAdd<f64>(top3, top, factor);
      bottom3 = Simd.multiplyAdd<f64>(bottom3, bottom, factor);
    }

    // A tile on the diagonal has only its lower triangle.
    const isWhole = row != column;
    const offset = 8 * row;
    if (column >= live) {
      const at = columns[column] + offset;
      Store.subtract(at, top0);
      Store.subtract(at + 16, bottom0);
    }
    if (column + 1 >= live) {
      const at = columns[column + 1] + offset;
      if (isWhole) Store.subtract(at, top1);
      else Store.subtractSecond(at + 8, top1);
      Store.subtract(at + 16, bottom1);
    }
    if (column + 2 >= live) {
      const at = columns[column + 2] + offset;
      if (isWhole) Store.subtract(at, top2);
      Store.subtract(at + 16, bottom2);
    }
    const at = columns[column + 3] + offset;
    if (isWhole) {
      Store.subtract(at, top3);
      Store.subtract(at + 16, bottom3);
    } else {
      Store.subtractSecond(at + 24, bottom3);
    }
  }
}

/** Updates the columns of a range of tiles. */
export function updateColumns(active: ActiveFront, firstTile: i32, endTile: i32): void {
  const live = active.front.eliminated;
  const depth = <usize>(8 * TILE * (live - active.blockStart));
  const tileBytes = active.tileBytes;
  const padding = active.padding;
  const tiles = active.tileOf(active.size);
  if (!depth) return;
  for (let side = <i32>(active.factors.kind == FactorKind.Lu); side >= 0; side--) {
    const columns = side ? active.upperColumns : active.lowerColumns;
    const a = side ? active.right : active.left;
    const b = side ? active.left : active.right;
    for (let cached = firstTile; cached < tiles; cached += CACHED_TILES) {
      const end = min(cached + CACHED_TILES, tiles);
      for (let tile = firstTile; tile < min(endTile, end); tile++) {
        const first = max(tile, cached);
        updateTiles(
          columns,
          TILE * tile - padding,
          live,
          TILE * first - padding,
          TILE * end - padding,
          a + first * tileBytes,
          b + tile * tileBytes,
          depth,
          tileBytes,
        );
      }
    }
  }
}

/** Subtracts the running block from one column that was copied out: pack·weights, where `weights` is a row of the other pack. */
export function updateCopy(active: ActiveFront, copy: Doubles, pack: usize, weights: usize): void {
  const depth = <usize>(8 * TILE * (active.front.eliminated - active.blockStart));
  if (!depth) return;
  const tileBytes = active.tileBytes;
  const firstTile = active.tileOf(active.front.eliminated);
  const end = changetype<usize>(copy) + 8 * active.size;
  let at = changetype<usize>(copy) + 8 * (TILE * firstTile - active.padding);
  let tile = pack + firstTile * tileBytes;
  for (; at + 64 <= end; at += 64, tile += 2 * tileBytes) {
    let sum0 = v128.load(at);
    let sum1 = v128.load(at, 16);
    let sum2 = v128.load(at, 32);
    let sum3 = v128.load(at, 48);
    for (let offset: usize = 0, next = tile + tileBytes; offset < depth; offset += 32) {
      const weight = v128.load64_splat(weights + offset);
      sum0 = Simd.multiplySubtract(sum0, v128.load(tile + offset), weight);
      sum1 = Simd.multiplySubtract(sum1, v128.load(tile + offset, 16), weight);
      sum2 = Simd.multiplySubtract(sum2, v128.load(next + offset), weight);
      sum3 = Simd.multiplySubtract(sum3, v128.load(next + offset, 16), weight);
    }
    v128.store(at, sum0);
    v128.store(at, sum1, 16);
    v128.store(at, sum2, 32);
    v128.store(at, sum3, 48);
  }
  if (at == end) return;
  let top = v128.load(at);
  let bottom = v128.load(at, 16);
  for (let offset: usize = 0; offset < depth; offset += 32) {
    const weight = v128.load64_splat(weights + offset);
    top = Simd.multiplySubtract(top, v128.load(tile + offset), weight);
    bottom = Simd.multiplySubtract(bottom, v128.load(tile + offset, 16), weight);
  }
  v128.store(at, top);
  v128.store(at, bottom, 16);
}
