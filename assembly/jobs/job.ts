// Runs lists of passes on several threads. Nobody waits for a thread, only for the chunks that it has claimed,
// so threads may join late, and one slow core delays a pass by one chunk at most.

import { finishPass, joinAs, runChunk, runWholePass } from "./passes";
import { LINE_BYTES } from "../protocol";
import { Pass, passAfter, PassKind } from "../common/pass";

@unmanaged
class Job {
  /** The addresses of the lists that are still to start. */
  lists: usize;
  listsLeft: u32;
  threads: u32;
  /** How long a thread spins for the next pass before it sleeps. */
  spins: u32;
  pass: Pass;

  @inline get chunksLeft(): usize {
    return changetype<usize>(this) + LINE_BYTES;
  }
  /** Changes whenever there is something new to see. */
  @inline get epoch(): usize {
    return changetype<usize>(this) + LINE_BYTES / 2;
  }
  @inline get sleepers(): usize {
    return this.epoch + 4;
  }
  @inline get over(): usize {
    return this.epoch + 8;
  }
  /** A thread's own chunks, the same in every pass for its cache's sake: the next in the low half, the end in the high. */
  @inline share(thread: u32): usize {
    return changetype<usize>(this) + (2 + thread) * LINE_BYTES;
  }
}

function announce(job: Job): void {
  atomic.add<i32>(job.epoch, 1);
  if (atomic.load<i32>(job.sleepers)) atomic.notify(job.epoch, -1);
}

export function endJob(job: Job): void {
  atomic.store<i32>(job.over, 1);
  announce(job);
}

function shareOut(job: Job, pass: Pass): void {
  const first = pass.firstChunk;
  const count = pass.endChunk - first;
  const threads = job.threads;
  job.pass = pass;
  atomic.store<u32>(job.chunksLeft, count);
  for (let thread: u32 = 0; thread < threads; thread++) {
    const from = first + (count * thread) / threads;
    const to = first + (count * (thread + 1)) / threads;
    // Once the last chunk is out, the next pass may open at any time. An empty share must not overwrite its shares.
    if (from < to) atomic.store<u64>(job.share(thread), ((<u64>to) << 32) | from);
  }
  announce(job);
}

/** Goes on from `pass`, alone, up to the next pass that is worth sharing. */
function advance(job: Job, pass: Pass): void {
  while (!atomic.load<i32>(job.over)) {
    if (pass.kind == PassKind.End) {
      if (!job.listsLeft) break;
      pass = load<Pass>(job.lists);
      job.lists += 4;
      job.listsLeft--;
    } else if (pass.endChunk - pass.firstChunk > 1 && !pass.isSkipped) {
      return shareOut(job, pass);
    } else {
      runWholePass(pass);
      pass = passAfter(pass);
    }
  }
  endJob(job);
}

/** Makes a job ready for `work`. `opening` is an empty pass, whose one chunk lets the first thread to arrive start. */
export function startJob(
  job: Job,
  opening: Pass,
  lists: usize,
  listCount: u32,
  threads: u32,
  spins: u32,
): void {
  if (<i32>offsetof<Job>() > LINE_BYTES / 2) ERROR("the plan of a job runs into its epoch");
  job.lists = lists;
  job.listsLeft = listCount;
  job.threads = threads;
  job.spins = spins;
  job.pass = opening;
  store<i32>(job.over, 0);
  store<i32>(job.sleepers, 0);
  store<u32>(job.chunksLeft, 1);
  for (let thread: u32 = 0; thread < threads; thread++) store<u64>(job.share(thread), 0);
  store<u64>(job.share(0), (<u64>1) << 32);
}

/** Runs the thread's own chunks and then what the others have left. Returns how many. */
function claimChunks(job: Job, thread: u32): u32 {
  let done: u32 = 0;
  for (let turn: u32 = 0; turn < job.threads; turn++) {
    const share = job.share((thread + turn) % job.threads);
    while (true) {
      const ticket = atomic.add<u64>(share, 1);
      if (<u32>ticket >= <u32>(ticket >> 32)) break;
      // The pass cannot change while this thread holds a chunk that it has not reported.
      runChunk(job.pass, <u32>ticket);
      done++;
    }
  }
  return done;
}

/** Spins for a while. True if the word has left `value`. */
export function spinWhile(word: usize, value: i32, spins: u32): bool {
  for (; spins; spins--) if (atomic.load<i32>(word) != value) return true;
  return false;
}

/**
 * Takes part in a job until it is over. A thread that may not sleep leaves when it has had nothing to do for
 * a while: those that hold the remaining chunks then finish the job. Returns whether the job is over.
 */
export function work(job: Job, thread: u32, maySleep: bool): bool {
  joinAs(thread);
  while (true) {
    const epoch = atomic.load<i32>(job.epoch);
    if (atomic.load<i32>(job.over)) return true;
    const done = claimChunks(job, thread);
    if (done && atomic.sub<u32>(job.chunksLeft, done) == done) {
      finishPass(job.pass);
      advance(job, passAfter(job.pass));
    } else if (!spinWhile(job.epoch, epoch, job.spins)) {
      if (!maySleep) return false;
      atomic.add<i32>(job.sleepers, 1);
      atomic.wait<i32>(job.epoch, epoch, -1);
      atomic.sub<i32>(job.sleepers, 1);
    }
  }
}
