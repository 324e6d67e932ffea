import type { Placement } from "../program/program.js";
import type { Method } from "./methods/method.js";
import type { Preconditioner } from "./preconditioners/preconditioner.js";

/** One way to solve. A solve goes through a list of these until one succeeds. */
export interface Attempt {
  method: Method;
  preconditioner: Preconditioner;
  placement: Placement;
  restart: number;
  /** A cheap attempt before a costly set-up. It ends as soon as it falls behind the pace of an easy problem. */
  trial: boolean;
  /** In f32, only a breakdown blames the method. Any other failure blames the precision. */
  onlyAfterBreakdown: boolean;
}

function nameOf({ method, preconditioner }: Attempt): string {
  return preconditioner.needsEntries ? `${method.name} with ${preconditioner.name}` : method.name;
}

export function explainChange(from: Attempt, to: Attempt, failure: string): string {
  const what =
    from.trial && failure === "diverged"
      ? "was slow"
      : `ended in ${failure === "diverged" ? "divergence" : failure}`;
  if (from.placement.precision === to.placement.precision)
    return `${nameOf(from)} ${what}, so ${nameOf(to)} took over`;
  return `${nameOf(from)} ${what} in f32, so ${nameOf(to)} finished in f64 on the CPU`;
}
