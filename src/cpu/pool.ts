import { wrap } from "comlink";
import { platform } from "#platform";
import { JOB_BYTES, RECORD_BYTES, SCRATCH_BYTES } from "../../assembly/protocol.js";
import type { JobLoop } from "../../workers/job-loop.js";
import { JOB, Mailbox, MAILBOX_BYTES, postedWith, State, Word } from "../../workers/mailbox.js";
import { messageOf, SegsumError } from "../errors.js";
import { andThen, type Pending } from "../pending.js";
import type { WorkerHandle } from "../platform/platform.js";
import type { Kernel } from "./instances.js";
import { productKernels } from "./kernels.js";
import type { Heap } from "./heap.js";
import type { Address } from "./address.js";

/** The most lists of passes that one job takes. */
export const MAX_LISTS = 2048;
/** About 0.2 ms. A worker spins this long after a product, so that the next one finds it awake. */
const LINGER_SPINS = 500_000;
/** The caller spins this long for the workers' last chunks before it waits without blocking. */
const CALLER_SPINS = 200_000;
/** Between two passes. Some tens of microseconds: longer than a chunk takes, and about what it costs to sleep and wake. */
const PASS_SPINS = 100_000;
/** With more threads than cores, a spinning one keeps the one that it waits for from running. */
const CROWDED_PASS_SPINS = 2000;

interface Member {
  handle: WorkerHandle;
  mailbox: Mailbox;
  /** How many of the heap's modules it has been sent. */
  modules: number;
  /** Sends it further ones, and lets it go on with its jobs. */
  serve(modules: WebAssembly.Module[]): void;
}

type WaitAsync = (words: Int32Array, index: number, value: number) => { value: Promise<string> | string };

/** The workers of an engine. It runs one job at a time; the engine's queue sees to that. */
export class Pool {
  members: Member[] = [];
  /** Who took part in the last job. */
  crew: Member[] = [];

  private readonly job: Address;
  private readonly opening: Address;
  private readonly lists: Address;
  private readonly cores = platform.cores();
  /** How many workers are expected, while they start. */
  private starting = 0;
  private failure: string | undefined;
  /** Ends the wait for a message. */
  private wake: (() => void) | undefined;

  /** A heap that is to have workers must have no module yet, so that the one which runs jobs is its first. */
  constructor(
    private readonly heap: Heap,
    private readonly onLoss: (reason: string) => void,
  ) {
    this.job = heap.allocate(JOB_BYTES);
    this.lists = heap.allocate(4 * MAX_LISTS);
    this.opening = heap.allocate(2 * RECORD_BYTES);
    const kernels = productKernels(heap);
    kernels.writeTables();
    kernels.useScratch(heap.scratch);
    kernels.describeVectorPass(this.opening, true, 0);
  }

  /** It never grows, so room that was made for each thread is enough for a job that had to wait for the workers. */
  get size(): number {
    return this.starting || this.members.length;
  }

  /** A worker that does not start is reported, and done without. */
  async start(count: number, url?: string | URL): Promise<void> {
    this.starting = count;
    await Promise.all(Array.from({ length: count }, () => this.startOne(url)));
    this.starting = 0;
  }

  /** Runs passes, some number of times, on the calling thread together with all workers but one. Mostly it is done when it returns. */
  runWithCaller(passes: Address, times = 1): Promise<void> | undefined {
    const kernels = productKernels(this.heap);
    this.heap.u32.fill(passes, this.lists / 4, this.lists / 4 + times);
    // Its helpers spin between products, which only pays while each has a core.
    this.post(times, Math.min(this.size, this.cores) - 1, 1, LINGER_SPINS);
    // The waits are bounded, since only the event loop can tell of a worker that has died.
    for (let waits = times; waits > 0 && !kernels.work(this.job, 0, false);) waits--;

    let finished = true;
    for (const { mailbox, modules } of this.crew) {
      Atomics.compareExchange(mailbox.words, Word.State, postedWith(modules), State.Idle);
      finished &&= kernels.spinWhile(mailbox.address, State.Running, CALLER_SPINS) === 1;
    }
    return finished ? undefined : this.finish();
  }

  /** Runs lists of passes, in order, on up to `workers` workers, and leaves the calling thread free. */
  runOnWorkers(lists: readonly Address[], workers = this.size): Promise<void> | undefined {
    if (this.size === 0) return this.runHere(lists);
    this.heap.u32.set(lists, this.lists / 4);
    this.post(lists.length, Math.min(workers, this.size), 0, 0);
    return this.finish();
  }

  /** Calls a serial kernel, and leaves the calling thread free if there is a worker. */
  call<Arguments extends unknown[]>(kernel: Kernel<Arguments>, args: Arguments): Pending<number> {
    return andThen(this.callEach(kernel, [args]), ([result]) => result);
  }

  /** Calls a kernel once for each list of arguments, each on a worker of its own if there are enough. */
  callEach<Arguments extends unknown[]>(kernel: Kernel<Arguments>, lists: Arguments[]): Pending<number[]> {
    if (lists.length > this.size) return lists.map((args) => kernel(...args) as number);
    const calls = lists.map((_, index) => this.members[index].mailbox.call);
    calls.forEach((call, index) => call.set(lists[index].map(Number)));
    this.post(0, lists.length, 0, 0, this.heap.instances.kernels.indexOf(kernel as unknown as Kernel));
    return this.finish().then(() => calls.map(([result]) => result));
  }

  runAlone(passes: Address): void {
    productKernels(this.heap).runAlone(passes);
  }

  runHere(lists: readonly Address[]): undefined {
    this.crew = [];
    for (const passes of lists) this.runAlone(passes);
  }

  /** Call it when no job is running. */
  async dispose(): Promise<void> {
    // JavaScriptCore does not terminate a worker that waits on an atomic.
    for (const { mailbox } of this.members) {
      Atomics.store(mailbox.words, Word.State, State.Dismissed);
      Atomics.notify(mailbox.words, Word.State);
    }
    this.crew = [];
    await Promise.all(this.members.splice(0).map(({ handle }) => handle.terminate()));
  }

  private post(listCount: number, workers: number, firstThread: number, spins: number, kernel = JOB): void {
    this.failure = undefined;
    this.crew = this.members.slice(0, workers);
    const threads = firstThread + workers;
    const passSpins = threads > this.cores ? CROWDED_PASS_SPINS : PASS_SPINS;
    productKernels(this.heap).startJob(this.job, this.opening, this.lists, listCount, threads, passSpins);
    const { modules } = this.heap.instances;
    for (let index = 0; index < workers; index++) {
      const member = this.crew[index];
      const { words } = member.mailbox;
      if (member.modules < modules.length) member.serve(modules.slice(member.modules));
      member.modules = modules.length;
      words[Word.Thread] = firstThread + index;
      words[Word.Spins] = spins;
      words[Word.Kernel] = kernel;
      words[Word.Pages] = this.heap.pages;
      Atomics.store(words, Word.State, postedWith(modules.length));
      Atomics.notify(words, Word.State);
    }
  }

  private async finish(): Promise<void> {
    const { waitAsync } = Atomics as { waitAsync?: WaitAsync };
    for (const { handle, mailbox } of this.crew) {
      // A pending wait does not keep Node alive.
      handle.keepAlive(true);
      for (let state; (state = Atomics.load(mailbox.words, Word.State)) !== State.Idle;) {
        await (waitAsync ? waitAsync(mailbox.words, Word.State, state).value : this.messageFrom(mailbox));
      }
      handle.keepAlive(false);
    }
    if (this.failure) {
      throw new SegsumError(
        "worker-failed",
        `a worker died: ${this.failure}. The engine goes on without it; try again`,
      );
    }
  }

  /** Resolves when the worker is done or dead, and now and then earlier. */
  private messageFrom({ words }: Mailbox): Promise<void> | undefined {
    Atomics.store(words, Word.WantsMessage, 1);
    // It may have finished before it could see the wish.
    if (Atomics.load(words, Word.State) === State.Idle) return;
    return new Promise((resolve) => (this.wake = resolve));
  }

  /** A worker's listeners outlive it in comlink's FinalizationRegistry, so no closure here may hold the memory. */
  private startOne(url?: string | URL): Promise<void> {
    const address = this.heap.allocate(MAILBOX_BYTES);
    this.heap.indices(address, MAILBOX_BYTES / 4).fill(0);
    const scratch = this.heap.allocate(SCRATCH_BYTES);
    return new Promise((settle) => {
      let handle: WorkerHandle | undefined;
      let started = false;
      const die = (reason: string): void => {
        if (started) return this.bury(handle, reason);
        void handle?.terminate();
        this.onLoss(`a worker did not start: ${reason}`);
        started = true;
        settle();
      };
      const wake = (): void => this.wake?.();
      const fail = (error: unknown): void => die(messageOf(error));
      const boot = async (): Promise<void> => {
        handle = await platform.startWorker(url, die);
        handle.endpoint.addEventListener("message", wake);
        const loop = wrap<JobLoop>(handle.endpoint);
        await loop.setUp(this.heap.instances.modules[0], this.heap.memory, scratch);
        // Only the member may hold `loop`. From a listener, that registry would reach it, and never let go.
        const serve = (modules: WebAssembly.Module[]): void =>
          void loop.serve(modules, this.job, address).catch(fail);
        serve([]);
        handle.keepAlive(false);
        this.members.push({ handle, mailbox: new Mailbox(this.heap.memory, address), modules: 1, serve });
        started = true;
        settle();
      };
      boot().catch(fail);
    });
  }

  private bury(handle: WorkerHandle | undefined, reason: string): void {
    const member = this.members.find((candidate) => candidate.handle === handle);
    if (!member) return;
    const { mailbox } = member;
    this.members = this.members.filter((other) => other !== member);
    void member.handle.terminate();
    this.onLoss(`a worker died: ${reason}`);
    if (Atomics.exchange(mailbox.words, Word.State, State.Idle) === State.Idle) return;
    // Its chunks will never be reported, so the others must stop waiting for them.
    this.failure = reason;
    productKernels(this.heap).endJob(this.job);
    Atomics.notify(mailbox.words, Word.State);
    this.wake?.();
  }
}
