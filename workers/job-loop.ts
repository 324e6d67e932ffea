import type { Address } from "../src/cpu/address.js";
import type { AnyKernel, Kernels } from "../src/cpu/kernels.js";
import { JOB, Mailbox, State, wallClock, Word } from "./mailbox.js";

/** What a worker offers over comlink. */
export class JobLoop {
  private kernels!: Kernels;
  private memory!: WebAssembly.Memory;

  constructor(private readonly port: { postMessage(message: unknown): void }) {}

  async setUp(module: WebAssembly.Module, memory: WebAssembly.Memory, scratch: Address): Promise<void> {
    this.memory = memory;
    this.kernels = (await WebAssembly.instantiate(module, { env: { memory } })).exports as unknown as Kernels;
    this.kernels.useScratch(scratch);
  }

  /** Runs jobs until the worker is dismissed. Comlink carries an error home. */
  serve(job: Address, mailboxAddress: Address): void {
    const { kernels, memory } = this;
    const { words, times, call } = new Mailbox(memory, mailboxAddress);
    const exported = Object.values(kernels) as AnyKernel[];
    let pages = 0;
    for (;;) {
      if (!kernels.spinWhile(mailboxAddress, State.Idle, words[Word.Spins]))
        Atomics.wait(words, Word.State, State.Idle);
      const state = Atomics.compareExchange(words, Word.State, State.Posted, State.Running);
      if (state === State.Dismissed) return;
      // The caller takes a job back when it has finished before this worker woke.
      if (state !== State.Posted) continue;

      // Another thread's growth reaches this one's bounds checks late, unless it asks.
      if (pages < words[Word.Pages]) pages = memory.grow(0);
      times[0] = wallClock();
      if (words[Word.Kernel] === JOB) kernels.work(job, words[Word.Thread], true);
      else call[0] = exported[words[Word.Kernel]](...call);
      times[1] = wallClock();
      Atomics.store(words, Word.State, State.Idle);
      Atomics.notify(words, Word.State);
      // Comlink ignores a message without content.
      if (Atomics.exchange(words, Word.WantsMessage, 0)) this.port.postMessage(0);
    }
  }
}
