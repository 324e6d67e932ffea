// Tasks that wait for each other, and a queue of those that are ready. Any thread may use it, and none ever blocks.

import { Ints, NONE } from "../common/ints";

@unmanaged
export class Agenda {
  /** For each task, how many releases it still waits for. */
  waits: Ints;
  /** The tasks in the order in which they became ready, and then NONE. It has a word more than there are tasks. */
  queue: Ints;
  listed: i32;
  taken: i32;

  @inline get ready(): i32 {
    return atomic.load<i32>(this.listedAt) - atomic.load<i32>(this.takenAt);
  }

  @inline private get listedAt(): usize {
    return changetype<usize>(this) + offsetof<Agenda>("listed");
  }

  @inline private get takenAt(): usize {
    return changetype<usize>(this) + offsetof<Agenda>("taken");
  }

  /** Call it once `waits` is filled. */
  open(tasks: i32): void {
    this.listed = this.taken = 0;
    for (let slot = 0; slot <= tasks; slot++) this.queue[slot] = NONE;
    for (let task = 0; task < tasks; task++) if (!this.waits[task]) this.queue[this.listed++] = task;
  }

  release(task: i32): void {
    if (atomic.sub<i32>(this.waits.from(task).address, 1) == 1)
      atomic.store<i32>(this.queue.from(atomic.add<i32>(this.listedAt, 1)).address, task);
  }

  /** NONE if no task is ready. */
  take(): i32 {
    while (true) {
      const slot = atomic.load<i32>(this.takenAt);
      const task = atomic.load<i32>(this.queue.from(slot).address);
      if (task == NONE || atomic.cmpxchg<i32>(this.takenAt, slot, slot + 1) == slot) return task;
    }
  }
}
