import type { Address } from "../src/cpu/address.js";

/** The few shared words through which one worker is given a job and reports back. */
export class Mailbox {
  readonly words: Int32Array;
  /** When the worker began and ended its last job, on the clock of `wallClock`. */
  readonly times: Float64Array;

  constructor(
    memory: WebAssembly.Memory,
    readonly address: Address,
  ) {
    this.words = new Int32Array(memory.buffer, address, 4);
    this.times = new Float64Array(memory.buffer, address + 16, 2);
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
}

export enum State {
  Idle,
  Posted,
  Running,
}

/** Milliseconds on a clock that all threads share. */
export function wallClock(): number {
  return performance.timeOrigin + performance.now();
}
