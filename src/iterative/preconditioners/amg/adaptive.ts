// Multigrid that finds the rotations of an elastic body from its matrix (after Brezina et al., adaptive smoothed aggregation).
//
// Without them, bending converges slowly. So the plain cycle is put to a test: a few iterations turn a random load into a
// smooth displacement u, and a few more try to find u again from A·u. The error that they leave is mostly bending and
// twisting, which on each aggregate is a rotation. Such errors join the translations, and the hierarchy is built again.

import { HeapVector } from "../../../cpu/heap-vector.js";
import type { StoredMatrix } from "../../../operator/stored.js";
import { wait, type Task } from "../../../pending.js";
import { iterate } from "../../../program/iterate.js";
import { settingsOf, Slot, Status } from "../../../program/iteration.js";
import { F64_ON_CPU } from "../../../program/program.js";
import { seededRandom } from "../../../statistics.js";
import { Krylov } from "../../krylov.js";
import { cg } from "../../methods/cg.js";
import type { Preconditioner, Setup, SetupContext } from "../preconditioner.js";
import { amg, setUpMultigrid } from "./amg.js";
import type { Coarsening } from "./hierarchy.js";
import { finestModes } from "./modes.js";

/** For each of the two runs. With many more, all errors become the same slowest mode. */
const ITERATIONS = 8;

/** Each entry has the size of the root of its diagonal, so that a penalty does not outweigh the other rows. */
function fillWithLoad(load: Float64Array, { diagonal }: StoredMatrix, seed: number): void {
  const random = seededRandom(seed);
  for (let row = 0; row < load.length; row++)
    load[row] = (random() - 0.5) * Math.sqrt(Math.abs(diagonal[row]));
}

function* slowErrors(
  { matrix, checkpoint }: SetupContext,
  plain: Setup,
  count: number,
): Task<Float64Array[]> {
  const choice = { method: cg, preconditioner: amg, placement: F64_ON_CPU, restart: 0 };
  const krylov = yield* Krylov.record(choice, matrix, plain);
  const { program, iteration } = krylov;
  try {
    const { steps } = program;
    const [A, u] = [yield* matrix.map(F64_ON_CPU), steps.vector(matrix.rows)];
    const loadAgain = steps.block(() => steps.apply(A, steps.scale(u, 1, krylov.x), krylov.b));
    const takeError = steps.block(() => steps.addTo(u, -1, krylov.x));
    const runner = yield* program.runner(count);
    const vector = program.arena.own(new HeapVector(program.arena.heap, "f64", matrix.rows));
    for (let instance = 0; instance < count; instance++) {
      fillWithLoad(vector.view, matrix, instance + 1);
      yield* runner.write(instance, krylov.b, vector);
    }
    const settings = new Array<number[]>(count).fill(settingsOf({ tolerance: 0, limit: ITERATIONS }));
    for (const block of [loadAgain, takeError]) {
      yield* iterate(matrix.runtime, runner, iteration, {
        settings,
        eager: true,
        mustStop: () => false,
        report: checkpoint,
      });
      for (let instance = 0; instance < count; instance++)
        yield* runner.setScalars(instance, Slot.Status, [Status.Running]);
      yield* runner.run([block]);
    }
    const found: Float64Array[] = [];
    for (let instance = 0; instance < count; instance++) {
      yield* runner.read(instance, u, vector);
      found.push(vector.view.slice());
    }
    return found.filter((mode) => mode.every(Number.isFinite));
  } finally {
    program.dispose();
  }
}

/** For a symmetric definite matrix. Without nodes of several unknowns there is nothing to find, and it is plain multigrid. */
export const adaptiveAmg: Preconditioner = {
  name: "amg",
  title: "adaptive amg",
  takesSignOfMatrix: true,
  needsEntries: true,
  analyse({ matrix, config }) {
    const translations = finestModes(matrix, config);
    // The motions belong to the shape of the body, so they serve later values too.
    let coarsening: Coarsening | undefined;
    return wait({
      *setUp(context, demand) {
        if (!coarsening) {
          const plain = yield* context.store.setUp(amg, context.matrix, demand, context.checkpoint);
          if (!translations || plain.objection) return plain;
          const { nodePtr, vectors } = translations;
          const rotations = yield* slowErrors(context, plain, vectors.length === 2 ? 1 : 3);
          coarsening = { modes: { nodePtr, vectors: [...vectors, ...rotations] }, aggregates: [] };
        }
        return yield* setUpMultigrid(context, coarsening);
      },
    });
  },
};
