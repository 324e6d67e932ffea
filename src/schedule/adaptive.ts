import { DeviceModel, Level } from "./estimates.js";
import type { Policy, Run } from "./policy.js";

/** Small, so that a very slow GPU does little harm before it is known. */
export const FIRST_SHARE = 1 / 8;
const LEAST_SHARE = 1 / 64;
/** Of the running time, each way that is not in use may spend this much on being measured again. */
export const PROBE_BUDGET = 0.005;
/** And it waits this many products at least. */
const PROBE_PAUSE = 4;
/** The split takes a few products to find its share. */
const SETTLING_RUNS = 5;
const CLOSE = 2.2;
/** Alone, with the memory bandwidth to itself, the GPU is taken to be at most this much faster. */
const BEST_GAIN_ALONE = 2;
/** Below the resolution of any clock. */
const LEAST_MS = 1e-4;

/** One of the three ways to run a product. */
interface Way {
  share: number;
  /** Expected. */
  ms: number;
  /** Time and products since it was last used. */
  idleMs: number;
  idleRuns: number;
  /** How often it has been measured. */
  runs: number;
}

class Adaptive implements Policy {
  private readonly cpuAlone: Way = { share: 0, runs: 0, ms: NaN, idleMs: 0, idleRuns: 0 };
  private readonly gpuAlone: Way = { share: 1, runs: 0, ms: NaN, idleMs: 0, idleRuns: 0 };
  private readonly split: Way = { share: FIRST_SHARE, runs: 0, ms: NaN, idleMs: 0, idleRuns: 0 };
  private readonly ways = [this.cpuAlone, this.split, this.gpuAlone];

  // The devices share memory bandwidth, so their speeds together and alone are kept apart.
  private readonly cpu = new DeviceModel();
  private readonly gpu = new DeviceModel();
  private readonly stageTwo = new Level();
  private readonly cpuTime = new Level();
  private readonly gpuTime = new Level();

  /** What the device's model said when it was last measured alone. */
  private readonly basis = new Map<Way, number>();
  private runs = 0;
  private chosen = this.split;

  decide(): number {
    this.chosen = this.choose();
    return this.chosen.share;
  }

  observe(run: Run): void {
    // The first product pays for compiling and for touching fresh memory.
    if (this.runs++ === 0) return;
    const way = this.chosen;
    way.runs++;
    const ms = Math.max(run.ms, LEAST_MS);
    const stale = way.idleRuns >= PROBE_PAUSE;
    for (const other of this.ways) {
      other.idleMs = other === way ? 0 : other.idleMs + ms;
      other.idleRuns = other === way ? 0 : other.idleRuns + 1;
    }
    if (way === this.split) return this.learnSplit(run, stale);

    const level = way === this.cpuAlone ? this.cpuTime : this.gpuTime;
    if (stale) level.forget();
    level.add(ms);
    way.ms = level.value;
    this.basis.set(way, (way === this.cpuAlone ? this.cpu : this.gpu).time(1));
  }

  private choose(): Way {
    // The warm-up and two shares, which tell latency from rate. Then the CPU alone.
    if (this.runs < 3) return this.split;
    if (Number.isNaN(this.cpuAlone.ms)) return this.cpuAlone;

    let best = this.cpuAlone;
    for (const way of this.ways) if (way.ms < best.ms) best = way;
    for (const way of this.ways) {
      // One unlucky timing must not rule out a way that comes close.
      if (way.runs > 0 && way.runs < (way === this.split ? SETTLING_RUNS : 2) && way.ms < CLOSE * best.ms)
        return way;
      if (way.idleRuns >= PROBE_PAUSE && this.costOfProbe(way) - best.ms <= PROBE_BUDGET * way.idleMs)
        return way;
    }
    return best;
  }

  /** The GPU's time alone starts as a hope, so that it gets tried where it may win. A probe is not paid in hopes. */
  private costOfProbe(way: Way): number {
    return way === this.gpuAlone && Number.isNaN(this.gpuTime.value) ? this.gpu.time(1) : way.ms;
  }

  private learnSplit({ gpuShare, ms, cpuMs, gpuMs }: Run, stale: boolean): void {
    const { cpu, gpu, split } = this;
    // A matrix too small or too lopsided to cut.
    if (gpuShare <= 0 || gpuShare >= 1) {
      split.ms = ms;
      return;
    }
    if (stale) for (const estimate of [cpu, gpu, this.stageTwo]) estimate.forget();
    cpu.add(1 - gpuShare, Math.max(cpuMs, LEAST_MS));
    gpu.add(gpuShare, Math.max(gpuMs, LEAST_MS));
    this.stageTwo.add(Math.max(ms - Math.max(cpuMs, gpuMs), 0));

    const together = (cpu.time(1) - gpu.latency) / (cpu.rate + gpu.rate);
    split.share = Math.min(Math.max(together, LEAST_SHARE), 1 - LEAST_SHARE);
    // Where the smallest possible cut is larger than the one asked for, that is the one to expect.
    const expected =
      split.share === LEAST_SHARE && this.runs > 2
        ? Math.max(split.share, Math.min(gpuShare, FIRST_SHARE))
        : split.share;
    split.ms = Math.max(cpu.time(1 - expected), gpu.time(expected)) + this.stageTwo.value;
    // A device that has slowed down here has slowed down alone too. A probe should not have to find that out.
    const drift = (way: Way, model: DeviceModel): number =>
      Math.max(model.time(1) / (this.basis.get(way) ?? NaN) || 1, 1);
    this.cpuAlone.ms = this.cpuTime.value * drift(this.cpuAlone, cpu);
    this.gpuAlone.ms = this.gpuTime.value * drift(this.gpuAlone, gpu) || gpu.time(1 / BEST_GAIN_ALONE);
  }
}

/** Learns both devices' speeds, and takes the CPU alone, the GPU alone, or the cut at which both finish together. */
export function adaptivePolicy(): Policy {
  return new Adaptive();
}
