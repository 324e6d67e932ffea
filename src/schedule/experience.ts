// What an engine has learned about the speeds of its two devices. It spares each new matrix from finding out again.

import { workOf } from "../matrix/cuts.js";
import { FIRST_SHARE, PROBE_BUDGET } from "./adaptive.js";
import { Level } from "./estimates.js";
import type { Decision, Policy, Run, Workload } from "./policy.js";

/** With less work, a product takes a CPU under a millisecond. Copies and a round trip leave a GPU nothing to gain. */
export const LEAST_GPU_WORK = 2e6;
/** Until it is measured. It is on the slow side, so that the GPU gets its chance. */
const CPU_MS_FOR_A_UNIT = 1e-6;
/** A split must promise to take at most this share of the CPU's time. */
const WORTHWHILE = 0.9;
/** The products that an adaptive policy splits before it knows whether that pays. */
const TRIAL_RUNS = 3;

/** For one precision. Work is in the units of `workOf`. */
export class Experience {
  /** Of a read-back with no work before it. */
  latencyMs = 0;
  /** The best that the GPU has done, so that one bad moment does not rule it out for good. */
  private gpuRate: number | undefined;
  private readonly cpuRate = new Level();

  mayPay(work: number): boolean {
    const cpuMs = work * (this.cpuRate.value || CPU_MS_FOR_A_UNIT);
    const gpuMs = work * (this.gpuRate ?? 0);
    return (cpuMs * (this.latencyMs + gpuMs)) / (cpuMs + gpuMs) < WORTHWHILE * cpuMs;
  }

  trialMs(work: number): number {
    return TRIAL_RUNS * (this.latencyMs + FIRST_SHARE * work * (this.gpuRate ?? 0));
  }

  observe(work: number, { gpuShare, cpuMs, gpuMs }: Run): void {
    if (gpuShare < 1) this.cpuRate.add(cpuMs / ((1 - gpuShare) * work));
    if (gpuShare === 0) return;
    const rate = Math.max(gpuMs - this.latencyMs, 0) / (gpuShare * work);
    this.gpuRate = Math.min(this.gpuRate ?? Infinity, rate);
  }
}

/** Keeps to the CPU while experience says that the GPU cannot pay, until a trial would cost next to nothing. */
export class ExperiencedPolicy implements Policy {
  private work = 0;
  private runs = 0;
  private waitedMs = 0;
  private hasStarted = false;

  /** Products below `leastWork` teach nothing, since their fixed costs would pass for a low speed. */
  constructor(
    private readonly policy: Policy,
    private readonly experience: Experience,
    private readonly leastWork: number,
  ) {}

  decide(workload: Workload): Decision {
    const { experience } = this;
    const work = (this.work = workOf(workload.rows, workload.entries));
    this.hasStarted ||= experience.mayPay(work) || experience.trialMs(work) <= PROBE_BUDGET * this.waitedMs;
    return this.hasStarted ? this.policy.decide(workload) : 0;
  }

  observe(run: Run): void {
    // The first product pays for touching fresh memory.
    if (this.runs++ > 0 && this.work >= this.leastWork) this.experience.observe(this.work, run);
    if (this.hasStarted) this.policy.observe?.(run);
    else this.waitedMs += run.ms;
  }
}
