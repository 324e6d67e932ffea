import type { Factorization } from "../../factor/types.js";
import type { FactorFacts } from "./types.js";

export interface Handle {
  readonly factorization: Factorization;
  readonly notes: string[];
  solve(b: never, options: never): unknown;
  updateValues(values: never): unknown;
  logDeterminant(): unknown;
  conditionEstimate(): unknown;
  dispose(): void;
}

/** What the application gets. Its methods are bound, so that one can be passed on alone, and keeps the factors alive. */
export function facadeOf<Factors extends FactorFacts>(handle: Handle): Factors {
  const dispose = handle.dispose.bind(handle);
  return {
    get kind() {
      return handle.factorization.kind;
    },
    get entries() {
      return handle.factorization.entries;
    },
    get inertia() {
      return handle.factorization.inertia;
    },
    get zeroPivots() {
      return handle.factorization.zeroPivots;
    },
    get notes() {
      return handle.notes;
    },
    solve: handle.solve.bind(handle),
    updateValues: handle.updateValues.bind(handle),
    logDeterminant: handle.logDeterminant.bind(handle),
    conditionEstimate: handle.conditionEstimate.bind(handle),
    dispose,
    [Symbol.dispose]: dispose,
  } as FactorFacts as Factors;
}
