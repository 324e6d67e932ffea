import { platform } from "#platform";
import { carryBytes, type CpuMatrix } from "../cpu/cpu-matrix.js";
import { Arena } from "../cpu/heap.js";
import type { Address } from "../cpu/address.js";
import { describeSynchronize } from "../cpu/passes.js";
import type { GpuMatrix } from "../gpu/gpu-matrix.js";
import type { StageOneResult } from "../gpu/piece.js";
import { bytesOf } from "../matrix/floats.js";
import { allFinished } from "../pending.js";
import { meetInTheMiddle } from "../schedule/meet.js";
import type { Decision, Run } from "../schedule/policy.js";
import type { Runtime } from "./runtime.js";
import { Timeline } from "./timeline.js";

/** One product in which the GPU takes the first chunks and the CPU the rest, with stage two in a worker. */
export class SplitRun {
  private readonly timeline = new Timeline();
  private readonly report: Run = {
    gpuShare: 0,
    tiles: 0,
    dirtyTiles: 0,
    chunks: 0,
    threads: 0,
    ms: 0,
    cpuMs: 0,
    gpuMs: 0,
  };
  /** By the first entry of their span, since pieces may come back in any order. */
  private readonly leftovers: { entry: number; speculator: Uint32Array; synchronizer: Uint32Array }[] = [];
  private upload: Promise<void> | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly cpu: CpuMatrix,
    private readonly gpu: GpuMatrix,
    private readonly x: Address,
    private readonly y: Address,
    private readonly traced: boolean,
  ) {}

  async run(decision: Decision): Promise<Run> {
    const { cpu, report, timeline } = this;
    const cut =
      typeof decision === "number" ? await this.runAtShare(decision) : await this.runInParts(decision.parts);
    await this.stageTwo(cut);
    report.gpuShare = cpu.entries > 0 ? cpu.cuts[cut].entry / cpu.entries : Number(cut === cpu.chunks);
    report.ms = timeline.now();
    if (this.traced) report.trace = timeline.events;
    return report;
  }

  private async runAtShare(share: number): Promise<number> {
    const { cuts, chunks, entries } = this.cpu;
    const distance = (index: number): number => Math.abs(cuts[index].entry - share * entries);
    let cut = share === 1 ? chunks : Math.min(chunks, Math.round(share));
    // Both devices get some, wherever there is a cut to make.
    if (share < 1 && chunks > 1) {
      cut = 1;
      for (let index = 2; index < chunks; index++) if (distance(index) < distance(cut)) cut = index;
    }
    // The workers start first, so that they compute while x is uploaded. Without workers the GPU must start first.
    const early = this.runtime.pool.size > 0 ? this.onCpu(cut, chunks) : undefined;
    await allFinished([this.onGpu(0, cut), early ?? this.onCpu(cut, chunks)]);
    return cut;
  }

  private async runInParts(wanted: number): Promise<number> {
    const { chunks } = this.cpu;
    const parts = Math.min(wanted, chunks);
    const cutOf = (part: number): number => (part === parts ? chunks : Math.floor((part * chunks) / parts));
    const taken = await meetInTheMiddle(
      parts,
      (first, end) => this.onGpu(cutOf(first), cutOf(end)),
      (first, end) => this.onCpu(cutOf(first), cutOf(end)),
    );
    return cutOf(taken);
  }

  private async onCpu(firstChunk: number, endChunk: number): Promise<void> {
    if (firstChunk === endChunk) return;
    const { pool, passes } = this.runtime;
    // A browser sends the GPU its work, and hears back, only between tasks.
    if (pool.size === 0) await platform.yieldToEvents();
    const start = this.timeline.now();
    this.cpu.describeChunks(passes, this.x, this.y, firstChunk, endChunk);
    await pool.runOnWorkers([passes]);
    // The workers' own clocks, since this thread may have been busy with the GPU when they finished.
    this.report.cpuMs = this.timeline.addJob("stage one", pool, start);
    this.report.chunks += endChunk - firstChunk;
    this.report.threads = Math.max(pool.size, 1);
  }

  private async onGpu(firstChunk: number, endChunk: number): Promise<void> {
    if (firstChunk === endChunk) return;
    const { cpu, gpu, timeline } = this;
    if (!this.upload) {
      const start = timeline.now();
      this.upload = gpu.uploadX(this.runtime.heap.floats(cpu.precision, this.x, cpu.cols));
      timeline.add("upload", "host", start);
    }
    let submitted = timeline.now();
    const take = (result: StageOneResult): void => {
      const arrived = timeline.now();
      // The GPU's clock has an origin of its own, so only the length of its pass is known, not the place.
      const end = Math.min(submitted + (result.deviceMs ?? Infinity), arrived);
      timeline.add(
        result.deviceMs === undefined ? "stage one, with waiting" : "stage one",
        "gpu",
        submitted,
        end,
      );
      this.take(result);
      timeline.add("read-back", "host", end);
      submitted = end;
    };
    await allFinished([
      this.upload,
      gpu.runForHost(cpu.cuts[firstChunk], cpu.cuts[endChunk], take, this.traced),
    ]);
    this.report.gpuMs = timeline.now();
  }

  private take({ from, tiles, sums, speculator, synchronizer }: StageOneResult): void {
    this.runtime.heap.u32.set(sums, (this.y + from.row * bytesOf(this.cpu.precision)) / 4);
    this.leftovers.push({
      entry: from.entry,
      speculator: speculator.slice(),
      synchronizer: synchronizer.slice(),
    });
    this.report.tiles += tiles;
    this.report.dirtyTiles += speculator.length / 2;
  }

  private async stageTwo(cut: number): Promise<void> {
    const { cpu, y, timeline } = this;
    const { heap, pool, passes } = this.runtime;
    const arena = new Arena(heap);
    const gather = (list: "speculator" | "synchronizer"): { address: Address; words: number } => {
      const address = arena.allocate(
        this.leftovers.reduce((bytes, result) => bytes + result[list].byteLength, 0),
      );
      let words = 0;
      for (const result of this.leftovers) {
        heap.u32.set(result[list], address / 4 + words);
        words += result[list].length;
      }
      return { address, words };
    };
    const runInWorker = async (name: string): Promise<void> => {
      const start = timeline.now();
      await pool.runOnWorkers([passes], 1);
      timeline.addJob(name, pool, start);
    };

    try {
      this.leftovers.sort((first, second) => first.entry - second.entry);
      const speculator = gather("speculator");
      const carries = gather("synchronizer");
      const afterScatter = cpu.describeScatter(passes, y, speculator.address, speculator.words / 2);
      // One job does both, unless each is to be timed.
      if (this.traced) {
        this.report.dirtyRows = Uint32Array.from(heap.indices(speculator.address, speculator.words));
        await runInWorker("scatter");
      }
      const pass = this.traced ? passes : afterScatter;
      const count = (4 * carries.words) / carryBytes(cpu.precision);
      const next = describeSynchronize(heap, pass, cpu.precision, y, carries.address, count);
      cpu.describeCarries(next, y, cut, cpu.chunks);
      await runInWorker("synchronization");
    } finally {
      arena.dispose();
    }
  }
}
