// All that the page computes. It runs in a worker, so that nothing can freeze the page.

import {
  createEngine,
  createSolver,
  readMatrix,
  solve,
  type Csr,
  type Engine,
  type EngineInfo,
  type Run,
  type SolveOptions,
  type SolveProgress,
  type SolveResult,
  type Tile,
} from "segsum";
import { probeVector } from "../../src/matrix/reference.js";
import { median } from "../../src/statistics.js";
import { copying, inPrecision, javaScriptLoop, resident, type OwnContender } from "../contenders.js";
import { gpuKernels, openDevice } from "../gpu/kernels.js";
import { poisson } from "../matrices/poisson.js";
import { generate, scaled, standInNamed } from "../matrices/stand-ins.js";
import { isRight, sample, type Contender } from "../timing.js";
import { summarize, type Summary } from "./summary.js";

export interface Timing {
  name: string;
  kind: "cpu" | "gpu" | "other";
  timed: "calls" | `kernels, by the ${"device" | "host"}'s clock`;
  correct: boolean;
  /** Milliseconds for one product, in each round. A wrong contender is not timed. */
  samples: number[];
  ms: number;
}

export type Lap = Omit<SolveResult, "x"> & { setUpMs: number; ms: number };

type Backend = "cpu" | "gpu" | "hybrid";

/** Turns are long against a browser's coarse clock. */
const METHOD = { rounds: 7, turnMs: 30, pauseMs: 5 };
/** Products from which "adaptive" learns before it is timed. */
const LEARNING = 12;

export class Laboratory {
  private matrix = poisson(2, 2);
  private device: GPUDevice | undefined;
  private readonly engines = new Map<Backend, Engine>();
  private stopper = new AbortController();

  async start(): Promise<EngineInfo> {
    this.device = await openDevice(navigator.gpu).catch(() => undefined);
    return (await this.engine(this.device ? "hybrid" : "cpu")).info;
  }

  generate(name: string, scale: number): Summary {
    if (name.startsWith("Poisson")) return this.use(poisson(Math.round(1000 * Math.sqrt(scale)), 2));
    return this.use(generate(scale === 1 ? standInNamed(name) : scaled(standInNamed(name), scale)));
  }

  async open(file: Blob, onShare: (share: number) => void): Promise<Summary> {
    return this.use(await readMatrix(file, { onProgress: ({ bytes }) => void onShare(bytes / file.size) }));
  }

  async compare(onStatus: (text: string) => void): Promise<Timing[]> {
    const matrix = inPrecision(this.matrix, "f32");
    const x = probeVector("f32", matrix.cols) as Float32Array;
    const entrants: [Timing["kind"], Contender][] = [];
    let kernels: Contender[] = [];
    const owned: { dispose(): void }[] = [];
    const add = async (name: string, backend: Backend, layout?: "packed"): Promise<OwnContender> => {
      onStatus(`Loading: ${name}…`);
      const contender = await resident(name, await this.engine(backend), matrix, x, { layout });
      owned.push(contender);
      entrants.push([backend === "gpu" ? "gpu" : "cpu", contender]);
      return contender;
    };
    try {
      await add("CPU", "cpu");
      await add("CPU, packed", "cpu", "packed");
      if (this.device) {
        await (await add("Hybrid, adaptive", "hybrid")).time(LEARNING);
        const { operator } = await add("GPU, waited for", "gpu");
        const own = gpuKernels(this.device, ["GPU", operator], matrix, x);
        owned.push(own);
        kernels = own.contenders;
        entrants.push(
          ["gpu", copying("GPU, with copies", operator, x)],
          ...kernels.map((kernel, index): [Timing["kind"], Contender] => [index ? "other" : "gpu", kernel]),
        );
      }
      entrants.push(["other", javaScriptLoop(matrix, x)]);

      const right: Contender[] = [];
      for (const [, contender] of entrants) {
        onStatus(`Checking: ${contender.name}…`);
        if (await isRight(contender, matrix, x, "f32")) right.push(contender);
      }
      onStatus("Warming up…");
      const rounds = await sample(right, METHOD, (round) =>
        onStatus(`Timing, round ${round + 1} of ${METHOD.rounds}…`),
      );
      return entrants.map(([kind, contender]) => {
        const samples = rounds[right.indexOf(contender)] ?? [];
        const kernelClock = this.device?.features.has("timestamp-query") ? "device" : "host";
        const timed = kernels.includes(contender)
          ? (`kernels, by the ${kernelClock}'s clock` as const)
          : "calls";
        return {
          name: contender.name,
          kind,
          timed,
          correct: samples.length > 0,
          samples,
          ms: median(samples),
        };
      });
    } finally {
      for (const resource of owned) resource.dispose();
    }
  }

  /** The median one of five traced products, with each dirty tile's place as shares of the entries. */
  async trace(share: number, tile: Tile): Promise<Run & { correct: boolean; dirtySpans: number[] }> {
    const matrix = inPrecision(this.matrix, "f32");
    const x = probeVector("f32", matrix.cols);
    const operator = await (
      await this.engine(this.device ? "hybrid" : "cpu")
    ).load(matrix, { schedule: share, tile });
    try {
      const correct = await isRight(copying("", operator, x), matrix, x, "f32");
      const runs: Run[] = [];
      while (runs.length < 5)
        runs.push(await operator.multiply(x, { trace: true }).then(() => operator.lastRun as Run));
      const { dirtyRows = [], ...run } = runs.sort((first, second) => first.ms - second.ms)[2];
      return {
        ...run,
        correct,
        dirtySpans: Array.from(dirtyRows, (row) => matrix.rowPtr[row] / matrix.values.length),
      };
    } finally {
      operator.dispose();
    }
  }

  async solve(
    backend: Backend,
    options: SolveOptions,
    onProgress: (progress: SolveProgress) => void,
  ): Promise<Omit<SolveResult, "x"> & { ms: number }> {
    const { signal } = (this.stopper = new AbortController());
    const engine = await this.engine(backend);
    const start = performance.now();
    const b = new Float64Array(this.matrix.rows).fill(1);
    const result: Partial<SolveResult> = await solve(this.matrix, b, {
      ...options,
      engine,
      signal,
      onProgress: (progress) => void onProgress(progress),
    });
    delete result.x;
    return { ...(result as SolveResult), ms: performance.now() - start };
  }

  /** The second solve of a solver, resident on the GPU and then on the CPU with the same method, both iterating in f32. */
  async race(given: SolveOptions, onStatus: (text: string) => void): Promise<Lap[]> {
    if (!this.device) throw new Error("This needs a WebGPU adapter.");
    const { signal } = (this.stopper = new AbortController());
    const b = new Float64Array(this.matrix.rows).fill(1);
    const laps: Lap[] = [];
    for (const backend of ["gpu", "cpu"] as const) {
      onStatus(`Solving on the ${backend.toUpperCase()}…`);
      const { method, preconditioner } = laps[0] ?? given;
      const options = { method, preconditioner, innerPrecision: "f32", signal } as SolveOptions;
      let start = performance.now();
      const solver = await createSolver(this.matrix, { ...options, engine: await this.engine(backend) });
      try {
        const setUpMs = performance.now() - start;
        await solver.solve(b);
        start = performance.now();
        const result: Partial<SolveResult> = await solver.solve(b);
        delete result.x;
        laps.push({ ...(result as SolveResult), setUpMs, ms: performance.now() - start });
      } finally {
        solver.dispose();
      }
    }
    return laps;
  }

  cancel(): void {
    this.stopper.abort();
  }

  private use(matrix: Csr): Summary {
    this.matrix = matrix;
    return summarize(matrix);
  }

  private async engine(backend: Backend): Promise<Engine> {
    const engine = this.engines.get(backend) ?? (await createEngine({ backend, device: this.device }));
    this.engines.set(backend, engine);
    return engine;
  }
}
