import type { Address } from "../cpu/address.js";
import { LEAST_LEG, PIECE_WORK, SLICE_NS, type Executor } from "../cpu/executor.js";
import type { Heap } from "../cpu/heap.js";
import type { Kernel } from "../cpu/instances.js";
import { directKernels } from "../cpu/kernels.js";
import { wait, type Task } from "../pending.js";

/** Runs all of a factorization on the calling thread, and so needs no engine. Its tasks never wait. */
export class SerialExecutor implements Executor {
  readonly threads = 1;
  readonly sliceNs = SLICE_NS;
  readonly pieceWork = PIECE_WORK;
  readonly leastLeg = LEAST_LEG;

  constructor(readonly heap: Heap) {}

  call<Arguments extends unknown[]>(
    _ns: number,
    kernel: Kernel<Arguments>,
    ...args: Arguments
  ): Task<number> {
    return wait(kernel(...args) as number);
  }

  callEach<Arguments extends unknown[]>(
    _ns: number,
    kernel: Kernel<Arguments>,
    lists: Arguments[],
  ): Task<number[]> {
    return wait(lists.map((args) => kernel(...args) as number));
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
