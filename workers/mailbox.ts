import type { Address } from "../src/cpu/address.js";

/** Two cache lines. */
export const MAILBOX_BYTES = 256;
const MOST_ARGUMENTS = 16;

/** The few shared words through which one worker is given a job and reports back. */
export class Mailbox {
  readonly words: Int32Array;
  /** When the worker began and ended its last job, on the clock of `wallClock`. */
  readonly times: Float64Array;
  /** The arguments of a call of one kernel. Its result replaces the first. */
  readonly call: Float64Array;

  constructor(
    memory: WebAssembly.Memory,
    readonly address: Address,
  ) {
    this.words = new Int32Array(memory.buffer, address, Word.WantsMessage + 1);
    this.times = new Float64Array(memory.buffer, address + 32, 2);
    this.call = new Float64Array(memory.buffer, address + 48, MOST_ARGUMENTS);
  }
}

export enum Word {
  State,
  /** The worker's number within the job. */
  Thread,
  /** How long to spin for the next job before going to sleep. */
  Spins,
  /** The size of the memory when the job was posted. */
  Pages,
  /** To call one kernel in place of a job: its place among those of all modules. Otherwise JOB. */
  Kernel,
  /** Set by a caller that has no `Atomics.waitAsync`. The worker clears it, and sends a message when it is done. */
  WantsMessage,
}

export const JOB = -1;

export enum State {
  Idle,
  Running,
  /** The worker is to return from its loop. */
  Dismissed,
  /** This and all above it: see `postedWith`. */
  Posted,
}

/** The state of a job that may use so many Wasm modules. As they are one word, no worker claims a job that it cannot run. */
export function postedWith(modules: number): State {
  return State.Posted + modules;
}

/** Milliseconds on a clock that all threads share. */
export function wallClock(): number {
  return performance.timeOrigin + performance.now();
}
