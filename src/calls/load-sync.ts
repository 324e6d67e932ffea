// An operator on the calling thread, for code that cannot await.

import { checkLoadOptions, LoadedMatrix } from "../engine/loaded-matrix.js";
import { LoadedOperator } from "../engine/operator.js";
import type { LoadOptions, MultiplyOptions, Operator } from "../engine/types.js";
import type { CsrInput } from "../matrix/csr.js";
import type { Floats, Numbers } from "../matrix/floats.js";
import type { NewValues } from "../matrix/new-values.js";
import type { MatrixFree } from "../operator/types.js";
import { operators, withRuntime } from "./sync-runtime.js";

export interface SyncOperator
  extends Pick<Operator, "rows" | "cols" | "entries" | "precision" | "dispose">, Disposable {
  multiply<Out extends Floats = Floats>(x: Numbers, options?: MultiplyOptions<Out>): Out;
  multiply<Out extends Floats = Floats>(
    x: readonly Numbers[],
    options?: MultiplyOptions<readonly Out[]>,
  ): Out[];
  /** A bare array is read row by row, also after `fromCsc`: see `NewValues`. */
  updateValues(values: NewValues): void;
}

export type SyncMatrix = CsrInput | SyncOperator | MatrixFree;

export function loadSync(
  matrix: CsrInput,
  options: Pick<LoadOptions, "precision" | "layout"> = {},
): SyncOperator {
  const operator = withRuntime(matrix, (runtime) =>
    new LoadedOperator(new LoadedMatrix(runtime, matrix, checkLoadOptions(matrix, options))).freedIfDropped(),
  );
  const { rows, cols, entries, precision } = operator;
  const dispose = (): void => operator.dispose();
  const facade: SyncOperator = {
    rows,
    cols,
    entries,
    precision,
    multiply: operator.startProduct.bind(operator) as SyncOperator["multiply"],
    updateValues: (values) => void operator.startUpdate(values),
    dispose,
    [Symbol.dispose]: dispose,
  };
  operators.set(facade, operator);
  return facade;
}
