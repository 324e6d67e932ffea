import { checkInteger, checkNumber, checkOptionalFunction, invalid } from "../arguments.js";
import { callbackError } from "../errors.js";

/** One span of a product's timeline, in milliseconds from the product's start. */
export interface TraceEvent {
  name: string;
  /** "host", "gpu", or "worker 0" and so on. */
  track: string;
  start: number;
  end: number;
}

/** What one product did. */
export interface Run {
  /** The share of the entries that the GPU took. Cuts fall between chunks, so it may differ a little from the one asked for. */
  gpuShare: number;
  /** Tiles that the GPU ran, and those of them that had an empty row. */
  tiles: number;
  dirtyTiles: number;
  /** Chunks that the CPU ran, and the threads that they were offered to. */
  chunks: number;
  threads: number;
  /** Both stages, without copying to and from the caller. */
  ms: number;
  /** Until each device's part of stage one was in memory; 0 for a device that had none. */
  cpuMs: number;
  gpuMs: number;
  /** With `trace: true`: the timeline, and the first and end row of each dirty tile. */
  trace?: TraceEvent[];
  dirtyRows?: Uint32Array;
}

export interface Workload {
  rows: number;
  cols: number;
  entries: number;
}

/**
 * The GPU's share of stage one, from 0 to 1. Or `{ parts }`: the matrix is cut into that many, which the GPU takes
 * from the front and the workers from the back until they meet.
 */
export type Decision = number | { parts: number };

/** Divides each product of one operator between CPU and GPU. Both methods are synchronous. */
export interface Policy {
  decide(workload: Workload): Decision;
  observe?(run: Run): void;
}

export type Schedule = number | "adaptive" | Policy;

export function checkSchedule(schedule: Schedule = "adaptive"): Schedule {
  if (schedule === "adaptive") return schedule;
  if (typeof schedule === "number") return checkNumber("schedule", schedule, 0, 1);
  if (typeof schedule?.decide !== "function") {
    throw invalid("schedule", schedule, 'a share from 0 to 1, "adaptive", or a policy with a decide method');
  }
  checkOptionalFunction("schedule.observe", schedule.observe);
  return schedule;
}

export function tellPolicy(policy: Policy, run: Run): void {
  try {
    ignorePromise(policy.observe?.(run));
  } catch (error) {
    throw callbackError("the policy's observe", error);
  }
}

/** An async method that rejects must not also bring the process down. */
function ignorePromise(result: unknown): void {
  if (result instanceof Promise) result.catch(() => undefined);
}

export function askPolicy(policy: Policy, workload: Workload): Decision {
  let decision: Decision;
  try {
    decision = policy.decide(workload);
  } catch (error) {
    throw callbackError("the policy's decide", error);
  }
  if (typeof decision === "object" && decision !== null && "parts" in decision) {
    return { parts: checkInteger("the policy's parts", decision.parts, 1) };
  }
  ignorePromise(decision);
  return checkNumber("the policy's decision", decision, 0, 1);
}

/** Always gives the GPU the same share. */
export function fixedPolicy(share: number): Policy {
  checkNumber("share", share, 0, 1);
  return { decide: () => share };
}

/** Needs no model: the devices take parts from opposite ends, at the price of one read-back for each of the GPU's. */
export function dynamicPolicy(parts = 16): Policy {
  checkInteger("parts", parts, 1);
  return { decide: () => ({ parts }) };
}
