import type { Endpoint } from "comlink";

export interface WorkerHandle {
  endpoint: Endpoint;
  /** Whether the worker keeps the process alive. Browsers have no such notion. */
  keepAlive(alive: boolean): void;
  terminate(): Promise<void>;
}

/** All that differs between Node and a browser. "#platform" resolves to the one in use. */
export interface Platform {
  cores(): number;
  /** Why memory cannot be shared with workers, if it cannot. */
  sharingObstacle(): string | undefined;
  startWorker(url: string | URL | undefined, onDeath: (reason: string) => void): Promise<WorkerHandle>;
  /** The way to WebGPU. Throws if there is none. */
  gpu(): Promise<GPU>;
  /** What to do when no adapter is found. */
  adapterAdvice: string;
  /** Whether `queue.writeBuffer` takes a view of shared memory. */
  uploadsSharedViews: boolean;
  /** Lets timers, input and rendering have their turn. */
  yieldToEvents(): Promise<void>;
}

/** Bytes in order, with their number where it is known beforehand. */
export interface Bytes {
  chunks: AsyncIterable<Uint8Array>;
  size?: number;
  /** A number that is good for showing progress only: a server may count the bytes before it unpacks them. */
  expected?: number;
}

/** The same for the readers, apart so that an application without them does not carry it. This is "#files". */
export interface Files {
  /** A path or a file: URL. Undefined where the location is one to fetch. */
  open(location: string | URL): Promise<Bytes | undefined>;
  /** Checks the checksum, and throws on a stream that is cut short. */
  gunzip(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;
  /** The same for the zlib format. It unpacks little more than is asked for. */
  inflate(bytes: Uint8Array): AsyncIterable<Uint8Array>;
}
