import type { MethodName } from "../names.js";
import { bicgstab } from "./bicgstab.js";
import { cg } from "./cg.js";
import { gmres } from "./gmres.js";
import { lsqr } from "./lsqr.js";
import type { DirectMethod, Method } from "./method.js";
import { minres } from "./minres.js";

const direct: DirectMethod = { name: "direct", factors: true };

export const METHODS = { direct, cg, minres, bicgstab, gmres, lsqr } satisfies Record<
  MethodName,
  Method | DirectMethod
>;

/** What the option `method` takes. */
export function methodChoices(): string[] {
  return ["auto", ...Object.keys(METHODS)];
}
