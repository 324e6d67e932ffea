// The layer below `solve` and `eigs`, used as they use it.

import { createEngine, solve } from "segsum";
import { afterAll, expect, test } from "vitest";
import { FactorKind } from "../../assembly/direct/protocol.js";
import { HeapMatrix } from "../../src/cpu/heap-matrix.js";
import { HeapVector } from "../../src/cpu/heap-vector.js";
import { Arena, Heap } from "../../src/cpu/heap.js";
import { EngineExecutor } from "../../src/engine/executor.js";
import { runTaskNow } from "../../src/engine/tasks.js";
import { Rung } from "../../src/factor/elimination.js";
import { Factorizer, noReport } from "../../src/factor/factorizer.js";
import { Multifrontal } from "../../src/factor/numeric/multifrontal.js";
import { RowLu } from "../../src/factor/numeric/row-lu.js";
import { OwnMatrix } from "../../src/factor/own-matrix.js";
import { Scaling } from "../../src/factor/scaling.js";
import { SerialExecutor } from "../../src/factor/serial-executor.js";
import { Pattern } from "../../src/factor/symbolic/pattern.js";
import { wait } from "../../src/pending.js";
import { PRECONDITIONERS } from "../../src/iterative/preconditioners/table.js";
import { checkClose } from "../support/check.js";
import { plainProduct, ramp } from "../support/matrices.js";
import { grid, tridiagonal } from "../support/systems.js";

const engine = await createEngine({ backend: "cpu", threads: 2 });
afterAll(() => engine.dispose());

test.each([
  ["fronts", "symmetric", (diagonal) => grid([20, 20], undefined, diagonal - 4)],
  ["sparse rows", "unsymmetric", (diagonal) => tridiagonal(400, 1, diagonal, -1.01)],
])("two factorizations by %s share one symbolic value, and leave it as it was", (name, structure, build) => {
  const heap = new Heap(false);
  const executor = new SerialExecutor(heap);
  const matrices = [5, 1e-3].map(build);
  const copies = matrices.map((matrix) => HeapMatrix.copyOf(heap, matrix, "f64"));
  const scaling = new Scaling(heap, 400);
  const scale = (copy) => runTaskNow(scaling.byMatching(executor, copy, structure === "symmetric"));
  scale(copies[0]);
  const pattern = runTaskNow(Pattern.analyse(executor, copies[0], scaling, structure, false));
  const { tree, plan, cost } = runTaskNow(pattern.symbolic(executor, copies[0]));
  expect(tree ? "fronts" : "sparse rows").toBe(name);
  const { record } = tree ?? plan;
  const contents = () => heap.indices(record, heap.sizes.get(record) / 4).slice();
  const before = contents();

  const pivoting = { kind: FactorKind.Ldlt, sign: 0, threshold: 0.1, isStrict: false };
  const numerics = copies.map((copy) => {
    const numeric = tree ? new Multifrontal(heap, tree) : new RowLu(heap, plan, cost);
    scale(copy);
    expect(runTaskNow(numeric.factor(executor, copy, scaling, ...(tree ? [pivoting] : []), noReport))).toBe(
      true,
    );
    return numeric;
  });
  const vector = new HeapVector(heap, "f64", 400);
  numerics.forEach((numeric, index) => {
    vector.view.set(plainProduct(matrices[index], ramp(400)));
    runTaskNow(numeric.substitute(executor, [{ b: vector, out: vector }]));
    checkClose(vector.view, ramp(400), 1e-9);
  });
  expect(contents()).toEqual(before);
});

test("Cholesky takes what rounding has left of a zero pivot, whatever its sign", () => {
  const arena = new Arena(new Heap(false));
  for (let width = 20; width < 40; width++) {
    const plate = grid([width, 20], (cell, neighbour) =>
      cell === neighbour ? 0 : 1 + ((cell * neighbour) % 7) / 7,
    );
    const factorizer = new Factorizer(arena.heap);
    factorizer.update(new OwnMatrix(arena, HeapMatrix.copyOf(arena.heap, plate, "f64")));
    const { zeroPivots } = runTaskNow(factorizer.factor(new SerialExecutor(arena.heap)));
    expect([zeroPivots.length, factorizer.rung]).toEqual([1, Rung.Cholesky]);
  }
});

test.each([
  ["f64", 1],
  ["f32", 3],
])("factors serve as a linear map in a program in %s, on the workers", async (innerPrecision, most) => {
  PRECONDITIONERS.exact = {
    name: "exact",
    needsEntries: true,
    analyse: () =>
      wait({
        *setUp({ matrix, arena, checkpoint }) {
          const factorizer = arena.own(new Factorizer(arena.heap));
          factorizer.update(matrix);
          const numeric = yield* factorizer.factor(new EngineExecutor(matrix.runtime, checkpoint));
          const attach = ({ arena, placement, steps }) => {
            const inverse = numeric.asMap(arena, placement.precision);
            return wait((r, z) => steps.apply(inverse, r, z));
          };
          return { findings: { notes: [] }, attach };
        },
      }),
  };
  const matrix = grid([120, 120]);
  const options = { engine, method: "cg", preconditioner: "exact", innerPrecision };
  const { x, iterations } = await solve(matrix, plainProduct(matrix, ramp(14_400)), options);
  delete PRECONDITIONERS.exact;
  checkClose(x, ramp(14_400), 1e-7);
  expect(iterations).toBeLessThanOrEqual(most);
});
