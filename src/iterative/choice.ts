import type { Placement } from "../program/program.js";
import type { Method } from "./methods/method.js";
import { titleOf, type Preconditioner } from "./preconditioners/preconditioner.js";

/** One way to iterate. */
export interface Choice {
  method: Method;
  preconditioner: Preconditioner;
  placement: Placement;
  restart: number;
  /** Whether it is expected to end too soon for the packed layout to pay. */
  isBrief?: boolean;
}

/** Such as "cg with amg". */
export function nameOf({ method, preconditioner }: Choice): string {
  return preconditioner.needsEntries ? `${method.name} with ${titleOf(preconditioner)}` : method.name;
}

/** Choices with one key share a program. */
export function keyOf({ method, preconditioner, placement, restart }: Choice): string {
  return `${method.name} ${titleOf(preconditioner)} ${placement.precision} ${placement.withGpu} ${restart}`;
}
