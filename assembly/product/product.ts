// Stage one on the CPU: one chunk of y = A·x.

import { evenRows, farRows, longRows, segmentedRows, WINDOW } from "./csr-loops";
import { firstGroup } from "../packed/groups";
import { multiplyGroups } from "../packed/packed-loops";
import { touchPages } from "../common/prefetch";
import { beginPass, PassKind } from "../common/pass";
import { runVectorSteps, StepsPass } from "../krylov/vector";
import { Carry, Chunk, Loop, Matrix, NO_ROW } from "../common/records";
import { rowSum } from "./row";
import { Simd } from "../common/simd";
import { IDENTITY } from "../common/tables";

/** y = matrix·x, and then any vector steps on the rows of each chunk. */
@unmanaged
export class ProductPass extends StepsPass {
  matrix: Matrix;
  x: usize;
  y: usize;
}

export function describeProduct(
  pass: ProductPass,
  matrix: Matrix,
  x: usize,
  y: usize,
  firstChunk: u32,
  endChunk: u32,
): void {
  beginPass(pass, PassKind.Product, matrix.isF64, endChunk);
  pass.firstChunk = firstChunk;
  pass.stepCount = 0;
  pass.matrix = matrix;
  pass.x = x;
  pass.y = y;
}

function partOfRow<T>(matrix: Matrix, x: usize, from: u32, to: u32): T {
  return rowSum<T, u32>(x, Simd.at<u32>(matrix.colIdx, from), Simd.at<T>(matrix.values, from), to - from);
}

function multiplyCsr<T>(matrix: Matrix, chunk: Chunk, x: usize, y: usize, scratch: usize): void {
  const first = matrix.firstWholeRow(chunk);
  const rows = chunk.next.row - first;
  if (first > chunk.row)
    store<T>(Simd.at<T>(y, chunk.row), partOfRow<T>(matrix, x, chunk.entry, matrix.start(first)));

  const rowPtr = Simd.at<u32>(matrix.rowPtr, first);
  const out = Simd.at<T>(y, first);
  if (chunk.loop == Loop.LongRows) return longRows<T>(rowPtr, matrix.colIdx, matrix.values, x, out, rows);
  if (chunk.loop == Loop.FarRows) return farRows(rowPtr, matrix.colIdx, matrix.values, x, out, rows);
  if (chunk.loop == Loop.EvenRows)
    return evenRows<T>(rowPtr, matrix.colIdx, matrix.values, x, out, rows, <u32>chunk.data);
  for (let row: u32 = 0; row < rows; row += WINDOW) {
    const order = chunk.data ? chunk.data + row : IDENTITY;
    segmentedRows<T>(
      Simd.at<u32>(rowPtr, row),
      matrix.colIdx,
      matrix.values,
      x,
      Simd.at<T>(out, row),
      min(WINDOW, rows - row),
      order,
      scratch,
    );
  }
}

function multiplyChunk<T>(matrix: Matrix, index: u32, x: usize, y: usize, scratch: usize): void {
  const chunk = matrix.chunk(index);
  const tail = matrix.tailOf(chunk);
  touchPages(Simd.at<T>(matrix.values, chunk.entry), Simd.at<T>(matrix.values, chunk.next.entry));
  const carry = matrix.synchronizer + index * offsetof<Carry<T>>();
  const carried = carry + offsetof<Carry<T>>("value");
  if (chunk.loop == Loop.Packed) {
    const rest = multiplyGroups<T>(
      firstGroup(chunk),
      Simd.at<T>(matrix.values, chunk.entry),
      x,
      Simd.at<T>(y, chunk.row),
    );
    if (tail < chunk.next.entry) multiplyGroups<T>(rest, Simd.at<T>(matrix.values, tail), x, carried);
  } else {
    touchPages(Simd.at<u32>(matrix.colIdx, chunk.entry), Simd.at<u32>(matrix.colIdx, chunk.next.entry));
    multiplyCsr<T>(matrix, chunk, x, y, scratch);
    if (tail < chunk.next.entry) store<T>(carried, partOfRow<T>(matrix, x, tail, chunk.next.entry));
  }
  // Neighbouring carries share a cache line, so none is written without need.
  if (tail < chunk.next.entry) changetype<Carry<T>>(carry).row = chunk.next.row;
}

export function runProductChunk<T>(pass: ProductPass, index: u32, scratch: usize): void {
  multiplyChunk<T>(pass.matrix, index, pass.x, pass.y, scratch);
  const chunk = pass.matrix.chunk(index);
  if (pass.stepCount) runVectorSteps<T>(pass, index, chunk.row, chunk.next.row);
}

/** A carry counts for nothing until its chunk writes it. */
export function clearCarries(matrix: Matrix, chunks: u32): void {
  memory.fill(
    matrix.synchronizer,
    <u8>NO_ROW,
    chunks * (matrix.isF64 ? offsetof<Carry<f64>>() : offsetof<Carry<f32>>()),
  );
}
