import { wallClock } from "../../workers/mailbox.js";
import type { Pool } from "../cpu/pool.js";
import type { TraceEvent } from "../schedule/policy.js";

/** Collects the events of one product. */
export class Timeline {
  readonly events: TraceEvent[] = [];
  private readonly origin = wallClock();

  now(): number {
    return wallClock() - this.origin;
  }

  add(name: string, track: string, start: number, end = this.now()): void {
    this.events.push({ name, track, start, end });
  }

  /** Adds the job that the pool began at `start` and has just finished, as each worker timed it. Returns its end. */
  addJob(name: string, pool: Pool, start: number): number {
    const now = this.now();
    const before = this.events.length;
    if (pool.crew.length === 0) this.add(name, "host", start, now);
    pool.crew.forEach(({ mailbox }, index) => {
      // The threads' clocks agree only to some microseconds. A worker that came too late still has its last job's times.
      const [began, ended] = Array.from(mailbox.times, (time) => Math.min(time - this.origin, now));
      if (ended > start) this.add(name, `worker ${index}`, Math.max(began, start), ended);
    });
    return Math.max(start, ...this.events.slice(before).map(({ end }) => end));
  }
}
