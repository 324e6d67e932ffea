import type { Address } from "../cpu/address.js";
import { LEAST_LEG, PIECE_WORK, SerialCaller, type Executor } from "../cpu/executor.js";
import type { Heap } from "../cpu/heap.js";
import { directKernels } from "../cpu/kernels.js";
import { wait, type Task } from "../pending.js";

/** Runs all of a factorization on the calling thread, and so needs no engine. Its tasks never wait. */
export class SerialExecutor extends SerialCaller implements Executor {
  readonly pieceWork = PIECE_WORK;
  readonly leastLeg = LEAST_LEG;

  constructor(readonly heap: Heap) {
    super();
  }

  share(ns: number, describe: (pass: Address) => void): Task {
    describe(this.heap.scratch);
    return this.repeat(ns, this.heap.scratch, 1);
  }

  repeat(_ns: number, pass: Address, times: number): Task {
    for (let run = 0; run < times; run++) directKernels(this.heap).runDirectPass(pass);
    return wait(undefined);
  }
}
