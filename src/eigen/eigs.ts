import { runTaskNow } from "../engine/tasks.js";
import { runPending } from "../pending.js";
import { checkCall, withEngine } from "../calls/engine-choice.js";
import { operatorOf, operators, withRuntime } from "../calls/sync-runtime.js";
import type { SyncMatrix } from "../calls/load-sync.js";
import type { LinearOperator } from "../operator/types.js";
import { resultOf, takeRequest } from "./request.js";
import { findPairs } from "./search.js";
import type { EigsOptions, EigsResult } from "./types.js";

/** A few pairs of K·v = λ·M·v, for a symmetric K. A repeated eigenvalue comes as often as it occurs. */
export async function eigs(a: LinearOperator, options: EigsOptions = {}): Promise<EigsResult> {
  checkCall(a, options);
  const request = takeRequest(a, options);
  if (request.signal?.aborted) return resultOf(request, "lanczos");
  return withEngine(a, { engine: options.engine, innerPrecision: "f64" }, (runtime, operator) =>
    runPending(findPairs(runtime, operator, request)),
  );
}

export function eigsSync(a: SyncMatrix, options: Omit<EigsOptions<SyncMatrix>, "engine"> = {}): EigsResult {
  const operator = operatorOf(a, options);
  const mass = options.mass && operators.get(options.mass);
  const request = takeRequest(operator, (mass ? { ...options, mass } : options) as EigsOptions);
  if (request.signal?.aborted) return resultOf(request, "lanczos");
  return withRuntime(operator, (runtime) => runTaskNow(findPairs(runtime, operator, request)));
}
