// What TypeScript and the kernels must agree on. Both compilers read this file.

/** Room for any record. TypeScript reserves records, and the kernels fill them and check that they fit. */
export const RECORD_BYTES = 64;

/** Words that different threads write stand this far apart, so that they never share a cache line. */
export const LINE_BYTES = 128;

/** The first KiB stays unused, which lets the compiler fold offsets into loads. The tables of tables.ts follow it. */
export const FIRST_FREE_ADDRESS = 1536;

/** Each thread's room for the products of one window of rows. */
export const SCRATCH_BYTES = 65536;

/** colIdx ends with this many zeros, so that a loop may read past its last entry. */
export const PADDING = 16;

/** The packed layout takes long, wide rows in panels of this many columns, whose part of x fits the cache. */
export const PANEL = 4096;

/** It cuts rows into panels only if the parts have this mean length. */
export const LEAST_PANEL_PART = 6;

export const MAX_THREADS = 64;

/** A job takes one line for its plan, one for its progress, and one for each thread's chunks. */
export const JOB_BYTES = (2 + MAX_THREADS) * LINE_BYTES;

/** Vector steps are shared out in chunks of this many elements. */
export const VECTOR_CHUNK = 8192;

/** Vectors that share one reading of the matrix. */
export const BLOCK = 4;

export enum VectorOperation {
  /** out = a·x + b·y. A term whose factor is 0 is not read. */
  Combine,
  /** out = x∘y */
  Multiply,
  /** a = x·y, by way of one partial sum for each chunk in `out`. */
  Dot,
}

/** An instruction is four words: the operation, and the slots of the result and of the operands a and b. */
export enum ScalarOperation {
  Add,
  Subtract,
  Multiply,
  Divide,
  Root,
  Hypot,
  /** 1 if a < b, and otherwise 0. */
  Less,
  Copy,
  /** Unless a is finite and above b, the result's slot number becomes the status, and all later steps do nothing. */
  StopUnlessAbove,
  /** Writes a to the history, at the place of iteration b. */
  Note,
  /** Writes a to the slot that lies b before the result's. */
  StoreBefore,
  /** For i below b: result[i] -= a·column[i], where the column starts (b + 1)·(b + 2) / 2 slots before the result. */
  SubtractColumn,
  /** On the GPU only: adds up b partial sums from number a. */
  Sum,
}

/** A program's scalars start with its status, which is 0 while it runs. The history is a ring among them. */
export const HISTORY_START = 16;
export const HISTORY_LENGTH = 1024;

/** The most rows of a sparse product that are made together: see amg/twin-rows.ts. */
export const MOST_TWINS = 6;
