import { binary, memoryFlagsAt } from "#embedded/kernels";
import { asSegsumError } from "../errors.js";

/** A position in Wasm memory, as an unsigned number. */
export type Address = number;

/** The exports of assembly/index.ts. They return truth as 0 or 1, and a u32 as if it were signed. */
export interface Kernels {
  largestIndex(indices: Address, count: number): number;
  neverFalls(rowPtr: Address, rows: number): number;
  allFinite(values: Address, bytes: number, size: number, exponentMask: number): number;

  describeMatrix(
    matrix: Address,
    isF64: boolean,
    rowPtr: Address,
    colIdx: Address,
    values: Address,
    chunks: Address,
    synchronizer: Address,
  ): void;
  describeChunk(matrix: Address, index: number, row: number, entry: number): void;
  describeScalarPass(pass: Address, instructions: Address, count: number): void;
  describeSubstitute(
    pass: Address,
    factor: Address,
    inverseDiagonal: Address,
    x: Address,
    y: Address,
    rows: number,
  ): void;
  describeBlockVector(table: Address, index: number, x: Address, y: Address, state: Address): void;
  describeBlockProduct(
    pass: Address,
    matrix: Address,
    table: Address,
    X: Address,
    Y: Address,
    cols: number,
    vectorChunks: number,
    chunks: number,
  ): void;
  attachSteps(pass: Address, steps: Address, count: number): void;
  attachState(pass: Address, state: Address): void;
  describeProduct(
    pass: Address,
    matrix: Address,
    x: Address,
    y: Address,
    firstChunk: number,
    endChunk: number,
  ): void;
  describeScatter(pass: Address, matrix: Address, y: Address, speculator: Address, count: number): void;
  describeSynchronize(pass: Address, isF64: boolean, y: Address, carries: Address, count: number): void;
  describeVectorPass(
    pass: Address,
    isF64: boolean,
    length: number,
    chunks: number,
    steps: Address,
    count: number,
  ): void;
  describeVectorStep(
    step: Address,
    operation: number,
    out: Address,
    x: Address,
    y: Address,
    a: Address,
    b: Address,
  ): void;

  writeTables(): void;
  useScratch(scratch: Address): void;

  clearCarries(matrix: Address, chunks: number): void;
  chooseLoop(matrix: Address, chunk: number): number;
  orderRows(matrix: Address, chunk: number, table: Address, scratch: Address): void;
  workspaceBytes(rows: number, entries: number): number;
  packChunk(matrix: Address, chunk: number, workspace: Address): number;
  keepPacked(matrix: Address, chunk: number, data: Address, bytes: number): void;
  exchangeWithCsr(matrix: Address, chunk: number, positions: Address, colIdx: Address, values: Address): void;

  describeSparseProduct(
    pass: Address,
    left: Address,
    right: Address,
    result: Address,
    rows: number,
    chunks: number,
    marks: Address,
    cols: number,
  ): void;
  productCost(left: Address, right: Address, entries: number): number;
  accumulateRows(rowPtr: Address, rows: number): number;
  transposeSparse(matrix: Address, rows: number, cols: number, result: Address): void;
  multiplyPlainly(matrix: Address, rows: number, x: Address, y: Address): void;

  invertDiagonal(matrix: Address, rows: number, scales: Address, finest: boolean, inverses: Address): number;
  restrictScales(restriction: Address, rows: number, fine: Address, coarse: Address): void;
  condense(
    matrix: Address,
    inverses: Address,
    nodePtr: Address,
    nodeOf: Address,
    nodes: number,
    marks: Address,
    graph: Address,
  ): void;
  markStrong(
    graph: Address,
    nodes: number,
    inverses: Address,
    threshold: number,
    scratch: Address,
    strong: Address,
  ): void;
  aggregate(graph: Address, nodes: number, inverses: Address, strong: Address, ids: Address): number;
  indicateAggregates(ids: Address, nodes: number, result: Address): void;
  writeSmoother(
    matrix: Address,
    rows: number,
    inverses: Address,
    strong: Address,
    omega: number,
    out: Address,
  ): void;

  runAlone(passes: Address): void;
  startJob(job: Address, opening: Address, lists: Address, listCount: number, threads: number): void;
  work(job: Address, thread: number, maySleep: boolean): void;
  endJob(job: Address): void;
  spinWhile(word: Address, value: number, spins: number): number;
}

/** The limits flag of a memory import that has a maximum and is not shared. */
const UNSHARED = 1;

const modules = new Map<boolean, Promise<WebAssembly.Module>>();

export function kernelBytes(shared: boolean): Uint8Array<ArrayBuffer> {
  const bytes = Uint8Array.from(atob(binary), (character) => character.charCodeAt(0));
  if (!shared) bytes[memoryFlagsAt] = UNSHARED;
  return bytes;
}

export function unsupportedWasm(error: unknown): Error {
  const need = "segsum needs WebAssembly with SIMD and, under a Content-Security-Policy, 'wasm-unsafe-eval'";
  return asSegsumError(error, "unsupported-platform", need);
}

/** Compiled once, so that all engines and workers share the optimised code. */
export function compileKernels(shared: boolean): Promise<WebAssembly.Module> {
  const module =
    modules.get(shared) ??
    WebAssembly.compile(kernelBytes(shared)).catch((error: unknown) => {
      throw unsupportedWasm(error);
    });
  modules.set(shared, module);
  return module;
}
