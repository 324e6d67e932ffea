import type { Address } from "../src/cpu/address.js";
import { Instances, type Kernel } from "../src/cpu/instances.js";
import type { ProductKernels } from "../src/cpu/kernels.js";
import { JOB, Mailbox, postedWith, State, wallClock, Word } from "./mailbox.js";

/** What a worker offers over comlink. */
export class JobLoop {
  private memory!: WebAssembly.Memory;
  private instances!: Instances;
  private kernels!: ProductKernels;

  constructor(private readonly port: { postMessage(message: unknown): void }) {}

  /** `module` is the one that runs jobs. */
  setUp(module: WebAssembly.Module, memory: WebAssembly.Memory, scratch: Address): void {
    this.memory = memory;
    this.instances = new Instances(memory);
    this.kernels = this.instances.add(module) as ProductKernels;
    this.kernels.useScratch(scratch);
  }

  /**
   * Adds modules, and runs jobs until the worker is dismissed or needs further ones. Those come with the next call, which
   * is then waiting already. Comlink carries an error home.
   */
  serve(modules: WebAssembly.Module[], job: Address, mailboxAddress: Address): void {
    const { kernels, instances, memory } = this;
    for (const module of modules) instances.add(module);
    const { words, times, call } = new Mailbox(memory, mailboxAddress);
    const posted = postedWith(instances.modules.length);
    let pages = 0;
    for (;;) {
      if (!kernels.spinWhile(mailboxAddress, State.Idle, words[Word.Spins]))
        Atomics.wait(words, Word.State, State.Idle);
      const state = Atomics.compareExchange(words, Word.State, posted, State.Running);
      // The caller takes a job back when it has finished before this worker woke.
      if (state === State.Idle) continue;
      if (state !== posted) return;

      // Another thread's growth reaches this one's bounds checks late, unless it asks.
      if (pages < words[Word.Pages]) pages = memory.grow(0);
      times[0] = wallClock();
      if (words[Word.Kernel] === JOB) kernels.work(job, words[Word.Thread], true);
      else call[0] = (instances.kernels[words[Word.Kernel]] as Kernel<number[]>)(...call) as number;
      times[1] = wallClock();
      Atomics.store(words, Word.State, State.Idle);
      Atomics.notify(words, Word.State);
      // Comlink ignores a message without content.
      if (Atomics.exchange(words, Word.WantsMessage, 0)) this.port.postMessage(0);
    }
  }
}
