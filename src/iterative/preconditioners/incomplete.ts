// ILU(0) and IC(0). On a symmetric matrix the first is the second, as L·D·Lᵀ, so they differ only in the pivots that they accept.

import { HeapMatrix } from "../../cpu/heap-matrix.js";
import { HeapVector } from "../../cpu/heap-vector.js";
import type { Arena } from "../../cpu/heap.js";
import { triangleMap, type Triangle } from "../../cpu/passes.js";
import type { Checkpoint } from "../../engine/tasks.js";
import { canonicalize } from "../../matrix/assemble.js";
import type { Csr } from "../../matrix/csr.js";
import { wait, type Task } from "../../pending.js";
import type { Program } from "../../program/program.js";
import type { LinearMap } from "../../program/recorder.js";
import type { Analysis, Preconditioner, Setup, SetupContext } from "./preconditioner.js";
import { identity } from "./ready.js";

/** A pivot below this share of its diagonal entry has failed. */
const LEAST_PIVOT = 1e-10;
const FIRST_SHIFT = 1e-3;
/** Rows between two checkpoints. */
const ROWS_AT_A_TIME = 1 << 15;

interface Pattern extends Csr {
  /** The position of each row's diagonal entry. */
  diagonals: Uint32Array;
}

/** The pattern with sorted rows and no repeats, and the place in it of each of the matrix's entries. */
interface SortedPattern extends Pick<Csr, "rowPtr" | "colIdx"> {
  places: Uint32Array;
}

function sortPattern(matrix: Csr): SortedPattern {
  const { rows, rowPtr: starts, colIdx: columns } = matrix;
  const { rowPtr, colIdx } = canonicalize({
    rows,
    cols: rows,
    rowPtr: starts.slice(),
    colIdx: columns.slice(),
    values: new Float32Array(columns.length),
  });
  const places = new Uint32Array(columns.length);
  const placeOfColumn = new Uint32Array(rows);
  for (let row = 0; row < rows; row++) {
    for (let place = rowPtr[row]; place < rowPtr[row + 1]; place++) placeOfColumn[colIdx[place]] = place;
    for (let entry = starts[row]; entry < starts[row + 1]; entry++)
      places[entry] = placeOfColumn[columns[entry]];
  }
  return { rowPtr, colIdx, places };
}

/** In f64, with an entry for each diagonal element and with no other zeros, which could upset the symmetry. */
function prepare(sorted: SortedPattern, { rows, values: given }: Csr, symmetric: boolean): Pattern {
  const { rowPtr: starts, colIdx: columns, places } = sorted;
  const numbers = new Float64Array(columns.length);
  for (let entry = 0; entry < given.length; entry++) numbers[places[entry]] += given[entry];
  if (symmetric) dropUnmirrored(sorted, numbers);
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

/** Zeroes the entries whose mirror images are missing. They are rounding errors, but would make the factors unsymmetric. */
function dropUnmirrored({ rowPtr, colIdx }: SortedPattern, numbers: Float64Array): void {
  for (let row = 0; row + 1 < rowPtr.length; row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      const mirror = positionOf(colIdx, row, rowPtr[colIdx[entry]], rowPtr[colIdx[entry] + 1]);
      if (mirror < 0 || numbers[mirror] === 0) numbers[entry] = 0;
    }
  }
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
  checkpoint: Checkpoint,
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
    if (row % ROWS_AT_A_TIME === 0) yield* checkpoint();
  }
  return factors;
}

/** Puts one triangle in Wasm memory. The entry nearest the diagonal comes last, as it waits for the row just before. */
function store(
  arena: Arena,
  { rows, rowPtr, colIdx, diagonals }: Pattern,
  factors: Float64Array,
  upper: boolean,
): Triangle {
  const { heap } = arena;
  const lengthOf = (row: number): number =>
    upper ? rowPtr[row + 1] - diagonals[row] - 1 : diagonals[row] - rowPtr[row];
  const entries = diagonals.reduce((sum, _, row) => sum + lengthOf(row), 0);
  const factor = arena.own(new HeapMatrix(heap, { rows, cols: rows, precision: "f64", entries }));
  const inverseDiagonal = upper ? arena.own(new HeapVector(heap, "f64", rows)) : undefined;
  const { rowPtr: starts, colIdx: columns, values } = factor.csr;
  const inverses = inverseDiagonal?.view;
  starts[0] = 0;
  for (let row = 0; row < rows; row++) {
    const length = lengthOf(row);
    for (let position = 0; position < length; position++) {
      const entry = upper ? rowPtr[row + 1] - 1 - position : rowPtr[row] + position;
      columns[starts[row] + position] = colIdx[entry];
      values[starts[row] + position] = factors[entry];
    }
    starts[row + 1] = starts[row] + length;
    if (inverses) inverses[row] = 1 / factors[diagonals[row]];
  }
  return { factor, inverseDiagonal };
}

/** The solve with a triangle, in the program's precision. */
function substitution({ arena, placement: { precision } }: Program, triangle: Triangle): LinearMap {
  if (precision === "f64") return triangleMap(triangle);
  const factor = arena.own(HeapMatrix.copyOf(arena.heap, triangle.factor.csr, precision));
  if (!triangle.inverseDiagonal) return triangleMap({ factor });
  const inverseDiagonal = arena.own(new HeapVector(arena.heap, precision, factor.rows));
  inverseDiagonal.view.set(triangle.inverseDiagonal.view);
  return triangleMap({ factor, inverseDiagonal });
}

/** `definite` asks for pivots of one sign. */
function* setUp(
  { matrix, arena, checkpoint }: SetupContext,
  sorted: SortedPattern,
  name: string,
  definite: boolean,
): Task<Setup> {
  const symmetric = definite && matrix.symmetric;
  const pattern = matrix.withCsr((csr) => prepare(sorted, csr, symmetric));
  const sign = definite ? matrix.diagonalSign || 1 : 0;
  // A shift large enough makes the matrix diagonally dominant, and then no pivot fails, short of an overflow.
  for (let shift = 0; shift < 1e12; shift = shift ? 4 * shift : FIRST_SHIFT) {
    const factors = yield* factor(checkpoint, pattern, shift, sign);
    if (!factors) continue;
    const note = `${name} met a failed pivot, so it factored the matrix with a shift of ${shift} times the diagonal`;
    return applying(
      [false, true].map((isUpper) => store(arena, pattern, factors, isUpper)),
      shift > 0 ? [note] : [],
    );
  }
  return identity([`${name} met a failed pivot with every shift, so no preconditioner was used`]);
}

function applying(triangles: Triangle[], notes: string[]): Setup {
  return {
    findings: { notes },
    attach(program) {
      const { apply } = program.steps;
      const [lower, upper] = triangles.map((triangle) => substitution(program, triangle));
      return wait((r, z) => apply(upper, apply(lower, r, z), z));
    },
  };
}

function analyse({ matrix }: SetupContext, name: string, alwaysDefinite: boolean): Task<Analysis> {
  const sorted = matrix.withCsr(sortPattern);
  return wait({
    setUp: (context, demand) => setUp(context, sorted, name, alwaysDefinite || demand === "definite"),
  });
}

export const ic0: Preconditioner = {
  name: "ic0",
  needsSymmetry: true,
  takesSignOfMatrix: true,
  isSerial: true,
  needsEntries: true,
  analyse: (context) => analyse(context, "IC(0)", true),
};

export const ilu0: Preconditioner = {
  name: "ilu0",
  dependsOnDemand: true,
  takesSignOfMatrix: true,
  isSerial: true,
  needsEntries: true,
  analyse: (context) => analyse(context, "ILU(0)", false),
};
