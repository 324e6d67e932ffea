import type { PreconditionerName } from "../names.js";
import { amg } from "./amg/amg.js";
import { ic0, ilu0 } from "./incomplete.js";
import { jacobi } from "./jacobi.js";
import type { Preconditioner } from "./preconditioner.js";
import { none } from "./ready.js";
import { schur } from "./schur/schur.js";

export const PRECONDITIONERS: Record<PreconditionerName, Preconditioner> = {
  none,
  jacobi,
  ic0,
  ilu0,
  amg,
  schur,
};

/** What the option `preconditioner` takes, beside a function. */
export function preconditionerChoices(): string[] {
  return ["auto", ...Object.keys(PRECONDITIONERS)];
}
