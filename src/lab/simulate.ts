import { checkInteger, checkNumber, checkObject } from "../arguments.js";
import {
  askPolicy,
  checkSchedule,
  tellPolicy,
  type Decision,
  type Run,
  type Schedule,
  type Workload,
} from "../schedule/policy.js";
import { policyOf } from "../schedule/schedule.js";
import { seededRandom } from "../statistics.js";
import type { PlatformModel } from "./platforms.js";

export interface SimulationOptions {
  /** Default 100. */
  products?: number;
  /** Default: a million rows and columns, and 20 million f32 entries. */
  workload?: Workload;
  seed?: number;
  /** Factors on the devices' speeds in a product, to model a disturbance. */
  speeds?: (product: number) => { cpu?: number; gpu?: number };
}

export interface SimulatedRun extends Run {
  /** Without noise: what this decision takes, and what the best fixed share would take. */
  expectedMs: number;
  bestMs: number;
}

/** Milliseconds for the whole matrix on each device alone, and for both when they run at once. */
interface Costs {
  cpu: number;
  gpu: number;
  slowdown: number;
  cpuLatency: number;
  gpuLatency: number;
  /** To send x, and to fetch all of y. */
  upload: number;
  download: number;
}

type Times = Pick<Run, "gpuShare" | "cpuMs" | "gpuMs">;

const WARM_UP_FACTOR = 5;
const OUTLIER_CHANCE = 1 / 50;

function costsOf(
  { cpu, gpu, sharedSpeed = Infinity, busSpeed = Infinity }: PlatformModel,
  { rows, cols, entries }: Workload,
  cpuFactor: number,
  gpuFactor: number,
): Costs {
  const megabytes = (8 * entries + 8 * rows + 4 * cols) / 1e6;
  const [cpuSpeed, gpuSpeed] = [cpu.speed * cpuFactor, gpu.speed * gpuFactor];
  return {
    cpu: megabytes / cpuSpeed,
    gpu: megabytes / gpuSpeed,
    slowdown: Math.max(1, (cpuSpeed + gpuSpeed) / sharedSpeed),
    cpuLatency: cpu.latencyMs,
    gpuLatency: gpu.latencyMs,
    upload: (4 * cols) / 1e6 / busSpeed,
    download: (4 * rows) / 1e6 / busSpeed,
  };
}

function atShare(costs: Costs, gpuShare: number): Times {
  const [cpu, gpu] = [(1 - gpuShare) * costs.cpu, gpuShare * costs.gpu];
  // They slow each other down until the first is done.
  const lost = Math.min(cpu, gpu) * (costs.slowdown - 1);
  return {
    gpuShare,
    cpuMs: gpuShare < 1 ? costs.cpuLatency + cpu + lost : 0,
    gpuMs: gpuShare > 0 ? costs.gpuLatency + costs.upload + gpu + lost + gpuShare * costs.download : 0,
  };
}

function inParts(costs: Costs, parts: number): Times {
  const times = { gpuShare: 0, cpuMs: 0, gpuMs: 0 };
  for (let part = 0; part < parts; part++) {
    if (times.gpuMs <= times.cpuMs) {
      times.gpuMs +=
        (part === 0 ? costs.upload : 0) +
        costs.gpuLatency +
        (costs.gpu * costs.slowdown + costs.download) / parts;
      times.gpuShare += 1 / parts;
    } else {
      times.cpuMs += costs.cpuLatency + (costs.cpu * costs.slowdown) / parts;
    }
  }
  return times;
}

function timesOf(costs: Costs, decision: Decision): Times {
  return typeof decision === "number" ? atShare(costs, decision) : inParts(costs, decision.parts);
}

function totalOf({ cpuMs, gpuMs }: Times): number {
  return Math.max(cpuMs, gpuMs);
}

/** Runs a real policy against modelled devices. */
export function simulate(
  platform: PlatformModel,
  schedule: Schedule,
  options: SimulationOptions = {},
): SimulatedRun[] {
  const {
    products = 100,
    workload = { rows: 1e6, cols: 1e6, entries: 20e6 },
    seed = 1,
    speeds,
  } = checkObject("options", options);
  const { noise, throttle } = checkObject("the platform", platform);
  checkNumber("noise", noise, 0);
  for (const device of ["cpu", "gpu"] as const) {
    checkNumber(`${device}.speed`, platform[device]?.speed, 1e-9);
    checkNumber(`${device}.latencyMs`, platform[device].latencyMs, 0);
  }
  for (const size of ["rows", "cols", "entries"] as const)
    checkInteger(`workload.${size}`, workload?.[size], 0);
  const policy = policyOf(checkSchedule(schedule));
  const random = seededRandom(seed);
  const gaussian = (): number => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());

  return Array.from({ length: checkInteger("products", products, 0) }, (_, product) => {
    const factorOf = (device: "cpu" | "gpu"): number =>
      (speeds?.(product)[device] ?? 1) *
      (throttle ? 1 + (throttle[device] - 1) * Math.min(product / throttle.products, 1) : 1);
    const costs = costsOf(platform, workload, factorOf("cpu"), factorOf("gpu"));
    const expected = timesOf(costs, askPolicy(policy, workload));
    const disturb = (ms: number): number =>
      ms *
      Math.exp(noise * gaussian()) *
      (product === 0 ? WARM_UP_FACTOR : noise > 0 && random() < OUTLIER_CHANCE / 2 ? 2 : 1);
    const times = {
      gpuShare: expected.gpuShare,
      cpuMs: disturb(expected.cpuMs),
      gpuMs: disturb(expected.gpuMs),
    };
    const run = { ...times, ms: totalOf(times), tiles: 0, dirtyTiles: 0, chunks: 0, threads: 0 };
    tellPolicy(policy, run);
    const bestMs = Math.min(...Array.from({ length: 201 }, (_, step) => totalOf(atShare(costs, step / 200))));
    return { ...run, expectedMs: totalOf(expected), bestMs };
  });
}
