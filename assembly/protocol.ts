// What TypeScript and the kernels must agree on. Both compilers read this file.

/** Room for any record of records.ts. The kernels fill records; TypeScript only reserves them. */
export const RECORD_BYTES = 64;

/** Words that different threads write stand this far apart, so that they never share a cache line. */
export const LINE_BYTES = 128;

export const MAX_THREADS = 64;

/** A job takes one line for its plan, one for its progress, and one for each thread's chunks. */
export const JOB_BYTES = (2 + MAX_THREADS) * LINE_BYTES;

/** Vector steps are shared out in chunks of this many elements. */
export const VECTOR_CHUNK = 8192;

export enum VectorOperation {
  /** out = a·x + b·y. A term whose factor is 0 is not read. */
  Combine,
  /** out = x∘y */
  Multiply,
  /** a = x·y, by way of one partial sum for each chunk in `out`. */
  Dot,
}
