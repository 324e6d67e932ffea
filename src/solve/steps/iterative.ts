import { callBack } from "../../engine/tasks.js";
import type { Krylov } from "../../iterative/krylov.js";
import type { Task } from "../../pending.js";
import { iterate, type Watch } from "../../program/iterate.js";
import { settingsOf, Slot, Status } from "../../program/iteration.js";
import type { Corrections } from "../judge/corrections.js";
import type { StopCriteria } from "../options.js";

/** Runs the method again and again, for some right-hand sides together, until each is done or has failed. */
export function* correct(
  krylov: Krylov,
  all: Corrections[],
  { onProgress, signal }: StopCriteria,
  watch: Pick<Watch, "mustStop" | "review">,
): Task {
  const { program, iteration, x } = krylov;
  const idle = settingsOf({ tolerance: 0, limit: 0 }).with(Slot.Status, Status.Idle);
  const runner = yield* program.runner(all.length);
  function* report(estimates: number[][]): Task {
    all.forEach((corrections, instance) => corrections.record(estimates[instance]));
    if (!onProgress || estimates.every(({ length }) => length === 0)) return;
    const iterations = Math.max(...all.map(({ side }) => side.iterations));
    const residual = Math.max(...all.map(({ side: { history } }) => history[history.length - 1]));
    yield* callBack("onProgress", () => onProgress({ iterations, residual }));
  }

  while (all.some(({ isOpen }) => isOpen)) {
    const settings: number[][] = [];
    for (const [instance, corrections] of all.entries()) {
      settings.push(corrections.isOpen ? yield* corrections.prepareRun() : idle);
      const { vectors, next } = corrections.side.approximation;
      if (corrections.isOpen) yield* krylov.writeB(runner, instance, vectors.r, next);
    }
    const eager = Boolean(onProgress ?? signal);
    const endings = yield* iterate(program.runtime, runner, iteration, {
      ...watch,
      settings,
      eager,
      result: x,
      report,
    });
    for (const [instance, corrections] of all.entries()) {
      if (endings[instance].status === Status.Idle) continue;
      const { vectors, next } = corrections.side.approximation;
      yield* krylov.readX(runner, instance, next, vectors.r);
      yield* corrections.judge(endings[instance]);
    }
  }
}
