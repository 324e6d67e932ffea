// Writers for the records, so that their layout is known in one language only.

import { RECORD_BYTES } from "../protocol";
import { Matrix, Pass, PassKind, VectorStep } from "../common/records";

export function describeMatrix(
  matrix: Matrix,
  isF64: bool,
  rowPtr: usize,
  colIdx: usize,
  values: usize,
  chunks: usize,
  synchronizer: usize,
): void {
  matrix.isF64 = isF64;
  matrix.rowPtr = rowPtr;
  matrix.colIdx = colIdx;
  matrix.values = values;
  matrix.chunks = chunks;
  matrix.synchronizer = synchronizer;
}

export function describeChunk(matrix: Matrix, index: u32, row: u32, entry: u32): void {
  const chunk = matrix.chunk(index);
  chunk.row = row;
  chunk.entry = entry;
  chunk.loop = 0;
  chunk.data = 0;
}

/** Starts a pass, and ends the list behind it. */
function begin(pass: Pass, kind: PassKind, isF64: bool, items: usize, itemCount: u32): void {
  pass.kind = kind;
  pass.isF64 = isF64;
  pass.firstChunk = 0;
  pass.endChunk = 0;
  pass.items = items;
  pass.itemCount = itemCount;
  pass.state = 0;
  describeEnd(changetype<Pass>(changetype<usize>(pass) + RECORD_BYTES));
}

function describeEnd(pass: Pass): void {
  pass.kind = PassKind.End;
}

export function describeProduct(
  pass: Pass,
  matrix: Matrix,
  x: usize,
  y: usize,
  firstChunk: u32,
  endChunk: u32,
): void {
  begin(pass, PassKind.Product, matrix.isF64, 0, 0);
  pass.firstChunk = firstChunk;
  pass.endChunk = endChunk;
  pass.matrix = matrix;
  pass.x = x;
  pass.y = y;
}

export function describeScatter(pass: Pass, matrix: Matrix, y: usize, speculator: usize, count: u32): void {
  begin(pass, PassKind.Scatter, matrix.isF64, speculator, count);
  pass.matrix = matrix;
  pass.y = y;
}

export function describeSynchronize(pass: Pass, isF64: bool, y: usize, carries: usize, count: u32): void {
  begin(pass, PassKind.Synchronize, isF64, carries, count);
  pass.y = y;
}

export function describeVectorPass(
  pass: Pass,
  isF64: bool,
  length: u32,
  chunks: u32,
  steps: usize,
  count: u32,
): void {
  begin(pass, PassKind.Vector, isF64, steps, count);
  pass.endChunk = chunks;
  pass.length = length;
}

export function describeVectorStep(
  step: VectorStep,
  operation: i32,
  out: usize,
  x: usize,
  y: usize,
  a: usize,
  b: usize,
): void {
  step.operation = operation;
  step.out = out;
  step.x = x;
  step.y = y;
  step.a = a;
  step.b = b;
}

export function describeScalarPass(pass: Pass, instructions: usize, count: u32): void {
  begin(pass, PassKind.Scalar, true, instructions, count);
}

export function describeSubstitute(
  pass: Pass,
  factor: Matrix,
  inverseDiagonal: usize,
  x: usize,
  y: usize,
  rows: u32,
): void {
  begin(pass, PassKind.Substitute, factor.isF64, inverseDiagonal, 0);
  pass.matrix = factor;
  pass.x = x;
  pass.y = y;
  pass.length = rows;
}

/** Gives a product or a vector pass its vector steps. */
export function attachSteps(pass: Pass, steps: usize, count: u32): void {
  pass.items = steps;
  pass.itemCount = count;
}

export function attachState(pass: Pass, state: usize): void {
  pass.state = state;
}

/** `marks` has `cols` words for each thread. */
export function describeSparseProduct(
  pass: Pass,
  left: Matrix,
  right: usize,
  result: usize,
  rows: u32,
  chunks: u32,
  marks: usize,
  cols: u32,
): void {
  begin(pass, PassKind.SparseProduct, true, marks, cols);
  pass.endChunk = chunks;
  pass.matrix = left;
  pass.x = right;
  pass.y = result;
  pass.length = rows;
}

/** Two passes. X and Y are room for the interleaved vectors. */
export function describeBlockProduct(
  pass: Pass,
  matrix: Matrix,
  table: usize,
  X: usize,
  Y: usize,
  cols: u32,
  vectorChunks: u32,
  chunks: u32,
): void {
  begin(pass, PassKind.Interleave, matrix.isF64, table, 0);
  pass.endChunk = vectorChunks;
  pass.x = X;
  pass.length = cols;

  const product = changetype<Pass>(changetype<usize>(pass) + RECORD_BYTES);
  begin(product, PassKind.BlockProduct, matrix.isF64, table, 0);
  product.endChunk = chunks;
  product.matrix = matrix;
  product.x = X;
  product.y = Y;
}
