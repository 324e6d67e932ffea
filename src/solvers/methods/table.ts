import type { MethodName } from "../types.js";
import { bicgstab } from "./bicgstab.js";
import { cg } from "./cg.js";
import { gmres } from "./gmres.js";
import { lsqr } from "./lsqr.js";
import type { Method } from "./method.js";
import { minres } from "./minres.js";

export const METHODS: Record<MethodName, Method> = { cg, minres, bicgstab, gmres, lsqr };

/** What the option `method` takes. */
export function methodChoices(): string[] {
  return ["auto", ...Object.keys(METHODS)];
}
