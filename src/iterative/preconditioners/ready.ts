// The preconditioners that need nothing from the matrix, and so also serve a matrix-free operator.

import { wait } from "../../pending.js";
import type { VectorFunction } from "../../operator/types.js";
import type { Preconditioner, Setup } from "./preconditioner.js";

export function identity(notes: string[] = []): Setup {
  return { findings: { notes }, attach: () => wait((r) => r) };
}

export const none: Preconditioner = {
  name: "none",
  servesLeastSquares: true,
  needsEntries: false,
  setup: identity(),
};

export function custom(call: VectorFunction): Preconditioner {
  const map = { kind: "callback", name: "the preconditioner", call } as const;
  return {
    name: "custom",
    callsBack: true,
    needsEntries: false,
    setup: { findings: { notes: [] }, attach: ({ steps }) => wait((r, z) => steps.apply(map, r, z)) },
  };
}
