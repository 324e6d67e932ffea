// ILU(0) and IC(0). On a symmetric matrix the first is the second, as L·D·Lᵀ, so they differ only in the pivots that they accept.

import { RECORD_BYTES } from "../../../assembly/protocol.js";
import type { Address } from "../../cpu/kernels.js";
import { canonicalize } from "../../matrix/assemble.js";
import type { Csr } from "../../matrix/csr.js";
import { bytesOf } from "../../matrix/floats.js";
import type { Precondition } from "../../program/iteration.js";
import type { LinearMap } from "../../program/recorder.js";
import { yieldToEventLoop } from "../../engine/tasks.js";
import type { Task } from "../../pending.js";
import type { Workshop } from "./preconditioner.js";

/** A pivot below this share of its diagonal entry has failed. */
const LEAST_PIVOT = 1e-10;
const FIRST_SHIFT = 1e-3;
/** Rows between two chances for the event loop. */
const ROWS_AT_A_TIME = 1 << 15;

interface Pattern extends Csr {
  /** The position of each row's diagonal entry. */
  diagonals: Uint32Array;
}

/** Sorted, in f64, with an entry for each diagonal element and with no other zeros, which could upset the symmetry. */
function prepare(matrix: Csr): Pattern {
  const { rows, rowPtr: starts, colIdx: columns, values: numbers } = canonicalize(matrix);
  const rowPtr = new Uint32Array(rows + 1);
  const colIdx = new Uint32Array(numbers.length + rows);
  const values = new Float64Array(numbers.length + rows);
  const diagonals = new Uint32Array(rows);
  let kept = 0;
  const keep = (entry: number): void => {
    if (numbers[entry] === 0) return;
    colIdx[kept] = columns[entry];
    values[kept++] = numbers[entry];
  };
  for (let row = 0; row < rows; row++) {
    const end = starts[row + 1];
    let entry = starts[row];
    while (entry < end && columns[entry] < row) keep(entry++);
    colIdx[(diagonals[row] = kept++)] = row;
    if (entry < end && columns[entry] === row) values[kept - 1] = numbers[entry++];
    while (entry < end) keep(entry++);
    rowPtr[row + 1] = kept;
  }
  return { rows, cols: rows, rowPtr, colIdx, values, diagonals };
}

function positionOf(colIdx: Uint32Array, column: number, first: number, end: number): number {
  for (let last = end; first < last;) {
    const middle = (first + last) >>> 1;
    if (colIdx[middle] < column) first = middle + 1;
    else last = middle;
  }
  return first < end && colIdx[first] === column ? first : -1;
}

/** Eliminates in one row of `factors`. `places` holds -1 for each column before and after. */
function eliminate(
  { rowPtr, colIdx, diagonals }: Pattern,
  factors: Float64Array,
  places: Int32Array,
  row: number,
): void {
  const end = rowPtr[row + 1];
  for (let entry = rowPtr[row]; entry < end; entry++) places[colIdx[entry]] = entry;
  for (let entry = rowPtr[row]; entry < diagonals[row]; entry++) {
    const pivot = diagonals[colIdx[entry]];
    const pivotEnd = rowPtr[colIdx[entry] + 1];
    const multiplier = (factors[entry] /= factors[pivot]);
    if (pivotEnd - pivot < 16 * (end - entry)) {
      for (let above = pivot + 1; above < pivotEnd; above++) {
        if (places[colIdx[above]] >= 0) factors[places[colIdx[above]]] -= multiplier * factors[above];
      }
    } else {
      // Walking a dense row once for each row that meets it would take quadratic time.
      for (let later = entry + 1; later < end; later++) {
        const above = positionOf(colIdx, colIdx[later], pivot + 1, pivotEnd);
        if (above >= 0) factors[later] -= multiplier * factors[above];
      }
    }
  }
  for (let entry = rowPtr[row]; entry < end; entry++) places[colIdx[entry]] = -1;
}

/** Factors A + shift·diag(A). With a `sign`, all pivots must have it. Undefined if one fails. */
function* factor(
  { system }: Workshop,
  pattern: Pattern,
  shift: number,
  sign: number,
): Task<Float64Array | undefined> {
  const { rows, rowPtr, diagonals } = pattern;
  const factors = Float64Array.from(pattern.values);
  const places = new Int32Array(rows).fill(-1);
  for (let row = 0; row < rows; row++) {
    let diagonal = factors[diagonals[row]];
    // No shift would ever help a zero or a wrong sign, so the largest entry of the row stands in.
    if (shift > 0 && (diagonal === 0 || sign * diagonal < 0)) {
      diagonal =
        (sign || 1) *
        (factors
          .subarray(rowPtr[row], rowPtr[row + 1])
          .reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1);
    }
    factors[diagonals[row]] = diagonal * (1 + shift);
    eliminate(pattern, factors, places, row);
    const pivot = factors[diagonals[row]];
    if (!(
      (sign ? sign * pivot : Math.abs(pivot)) > LEAST_PIVOT * Math.abs(diagonal) && Number.isFinite(pivot)
    ))
      return undefined;
    if (row % ROWS_AT_A_TIME === 0) yield* yieldToEventLoop(system.runtime);
  }
  return factors;
}

/** Puts one triangle in Wasm memory. The entry nearest the diagonal comes last, as it waits for the row just before. */
function store(
  { arena, placement: { precision } }: Workshop,
  { rows, rowPtr, colIdx, diagonals }: Pattern,
  factors: Float64Array,
  upper: boolean,
): LinearMap {
  const { heap } = arena;
  const lengthOf = (row: number): number =>
    upper ? rowPtr[row + 1] - diagonals[row] - 1 : diagonals[row] - rowPtr[row];
  const entries = diagonals.reduce((sum, _, row) => sum + lengthOf(row), 0);
  const real = bytesOf(precision);
  const [record, pointers, indices, numbers, inverses]: Address[] = [
    RECORD_BYTES,
    4 * (rows + 1),
    4 * entries,
    real * entries,
    upper ? real * rows : 0,
  ].map((bytes) => arena.allocate(bytes));
  const [starts, columns] = [heap.indices(pointers, rows + 1), heap.indices(indices, entries)];
  const [values, inverseDiagonal] = [
    heap.floats(precision, numbers, entries),
    heap.floats(precision, inverses, upper ? rows : 0),
  ];
  starts[0] = 0;
  for (let row = 0; row < rows; row++) {
    const length = lengthOf(row);
    for (let position = 0; position < length; position++) {
      const entry = upper ? rowPtr[row + 1] - 1 - position : rowPtr[row] + position;
      columns[starts[row] + position] = colIdx[entry];
      values[starts[row] + position] = factors[entry];
    }
    starts[row + 1] = starts[row] + length;
    if (upper) inverseDiagonal[row] = 1 / factors[diagonals[row]];
  }
  heap.kernels.describeMatrix(record, precision === "f64", pointers, indices, numbers, 0, 0);
  return { kind: "substitution", factor: record, inverseDiagonal: upper ? inverses : 0 };
}

/** `definite` asks for pivots of one sign, as IC(0) always does. */
export function* incomplete(workshop: Workshop, kind: "ic0" | "ilu0", definite: boolean): Task<Precondition> {
  const {
    system,
    steps,
    findings: { notes },
  } = workshop;
  const pattern = prepare(system.source.cpu.toCsr());
  const sign = definite || kind === "ic0" ? system.diagonalSign || 1 : 0;
  const name = kind === "ic0" ? "IC(0)" : "ILU(0)";
  // A shift large enough makes the matrix diagonally dominant, and then no pivot fails, short of an overflow.
  for (let shift = 0; shift < 1e12; shift = shift ? 4 * shift : FIRST_SHIFT) {
    const factors = yield* factor(workshop, pattern, shift, sign);
    if (!factors) continue;
    if (shift > 0)
      notes.push(
        `${name} met a failed pivot, so it factored the matrix with a shift of ${shift} times the diagonal`,
      );
    const [lower, upper] = [false, true].map((isUpper) => store(workshop, pattern, factors, isUpper));
    return (r, z) => steps.apply(upper, steps.apply(lower, r, z), z);
  }
  notes.push(`${name} met a failed pivot with every shift, so no preconditioner was used`);
  return (r) => r;
}
