// The public face of the engine.

import type { AdapterInfo } from "../gpu/adapter-info.js";
import type { CsrInput, Layout } from "../matrix/csr.js";
import type { Floats, Numbers, Precision } from "../matrix/floats.js";
import type { NewValues } from "../matrix/new-values.js";
import type { Tile } from "../matrix/tile.js";
import type { Run, Schedule } from "../schedule/policy.js";

export type Backend = "auto" | "cpu" | "gpu" | "hybrid";

// As much of WebGPU's types as we need, so that an application compiles with or without its own.
export interface DeviceLike {
  readonly lost: Promise<unknown>;
  createBuffer(descriptor: never): unknown;
}

export interface BufferLike {
  readonly size: number;
  readonly usage: number;
  readonly mapState: string;
}

export interface EngineOptions {
  /** Default "auto": as "hybrid" for a large f32 matrix on a hardware adapter that can pay, and otherwise as "cpu". */
  backend?: Backend;
  /** The most threads that compute at once, the caller's included. Default: the machine's, up to 8. */
  threads?: number;
  /** False starts no workers, and runs everything on the calling thread. */
  workers?: boolean;
  /** The application's GPUDevice. It is never destroyed here. */
  device?: DeviceLike;
  /** Which of several adapters to take, as in WebGPU. Default "high-performance". */
  powerPreference?: "high-performance" | "low-power";
  /** Where the page serves "segsum/worker.js", if its Content-Security-Policy forbids blob: workers. */
  workerUrl?: string | URL;
  /** The most Wasm memory that the engine may take, from 4 MiB. Default: what the platform grants, up to 4 GiB. */
  maxBytes?: number;
}

export interface EngineInfo {
  backend: Exclude<Backend, "auto">;
  threads: number;
  sharedMemory: boolean;
  /** The adapter in use. */
  adapter: AdapterInfo | null;
  /** Why anything is not in use, and what has failed since the start. */
  notes: string[];
}

export interface MemoryUse {
  /** The size of the Wasm memory, which never shrinks, and how much of it is in use. */
  wasmBytes: number;
  wasmUsedBytes: number;
  gpuBytes: number;
}

export interface LoadOptions {
  /** Default: that of `matrix.values`. */
  precision?: Precision;
  tile?: Partial<Tile>;
  /** Default "adaptive". Only hybrid products use it. */
  schedule?: Schedule;
  /** "csr" (default) converts nothing. "packed" converts once, for many products on the CPU. */
  layout?: Layout;
}

export interface MultiplyOptions<Out> {
  out?: Out;
  /** y = alpha·A·x + beta·y, where y is `out`. Defaults 1 and 0. A term whose factor is 0 is ignored, NaN and all. */
  alpha?: number;
  beta?: number;
  /** Records a timeline in `lastRun.trace`. */
  trace?: boolean;
}

/** A vector that lives in an engine. */
export interface Vector extends Disposable {
  readonly length: number;
  readonly precision: Precision;
  read(): Promise<Floats>;
  write(values: Numbers): Promise<void>;
  dispose(): void;
}

/** A matrix that lives in an engine. */
export interface Operator extends Disposable {
  readonly rows: number;
  readonly cols: number;
  readonly entries: number;
  readonly precision: Precision;
  readonly layout: Layout;
  /** The parameters on the GPU, or null if it is not there. */
  readonly tile: Readonly<Tile> | null;
  /** What the last product did. */
  readonly lastRun: Run | undefined;
  multiply<Out extends Floats | Vector | BufferLike = Floats>(
    x: Numbers | Vector | BufferLike,
    options?: MultiplyOptions<Out>,
  ): Promise<Out>;
  /** Several vectors. The CPU reads the matrix once for each four of them. */
  multiply<Out extends Floats | Vector = Floats>(
    x: readonly (Numbers | Vector)[],
    options?: MultiplyOptions<readonly Out[]>,
  ): Promise<Out[]>;
  /** New numbers for the same pattern. A bare array is read row by row, also after `fromCsc`: see `NewValues`. */
  updateValues(values: NewValues): Promise<void>;
  dispose(): void;
}

export interface Engine extends AsyncDisposable {
  readonly info: EngineInfo;
  readonly memory: MemoryUse;
  load(matrix: CsrInput, options?: LoadOptions): Promise<Operator>;
  /** Copies the values. A Float32Array gives an f32 vector, and anything else an f64 one. */
  vector(values: Numbers): Vector;
  /** Lets the calls that were already made finish, then frees everything. */
  dispose(): Promise<void>;
}
