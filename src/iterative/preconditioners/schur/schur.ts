// A block preconditioner for a saddle point K = [A B₁; B₂ C], in which C is zero or small.
//
// With the Schur complement S = C − B₂·A⁻¹·B₁, the triangle [A B₁; 0 S] would leave a method two iterations (Murphy, Golub
// and Wathen). Here A⁻¹ and S⁻¹ are approximate: see inverses.ts. A method that needs a definite preconditioner gets
// [|A| 0; 0 |S|], with which it takes about twice as many.

import type { HeapMatrix } from "../../../cpu/heap-matrix.js";
import { EngineExecutor } from "../../../engine/executor.js";
import type { StoredMatrix } from "../../../operator/stored.js";
import { wait, type Task } from "../../../pending.js";
import type { Program } from "../../../program/program.js";
import type { LinearMap, Precondition, Vec } from "../../../program/recorder.js";
import { Algebra } from "../amg/algebra.js";
import { amg } from "../amg/amg.js";
import { jacobi } from "../jacobi.js";
import type { Demand, Preconditioner, Setup, SetupContext } from "../preconditioner.js";
import { PreconditionerStore } from "../store.js";
import { splitIntoBlocks, type Blocks } from "./blocks.js";
import { partitionOf, primalSign, type Partition } from "./constraints.js";
import { polynomialInverse, schurInverse, weightsFor } from "./inverses.js";

interface Parts {
  K: StoredMatrix;
  blocks: Blocks<StoredMatrix>;
  inverseOfA: Setup;
  inverseOfS: Setup;
}

function* attach(
  program: Program,
  { K, blocks, inverseOfA, inverseOfS }: Parts,
  demand: Demand,
): Task<Precondition> {
  const { steps, placement, runtime } = program;
  const { vector, apply, addTo, multiplyEach } = steps;
  // As in multigrid, a hybrid engine does not split the small products.
  const mapOf = (matrix: StoredMatrix): Task<LinearMap> =>
    matrix.map({ ...placement, withGpu: placement.withGpu && runtime.backend === "gpu" });
  const [pickPrimal, placePrimal] = [yield* mapOf(blocks.pickPrimal), yield* mapOf(blocks.placePrimal)];
  const [pickMultipliers, placeMultipliers] = [
    yield* mapOf(blocks.pickMultipliers),
    yield* mapOf(blocks.placeMultipliers),
  ];
  const [solveA, solveS] = [yield* inverseOfA.attach(program), yield* inverseOfS.attach(program)];
  const [f, u, g, p, spare] = [blocks.A, blocks.A, blocks.S, blocks.S, K].map(({ rows }) => vector(rows));

  if (demand === "definite") {
    // Like multigrid, it is negative definite for a matrix whose diagonal is negative.
    const signsOf = ({ rows, diagonal }: StoredMatrix): Vec =>
      vector(
        rows,
        diagonal.map((value) => (K.diagonalSign || 1) * (Math.sign(value) || primalSign(diagonal))),
      );
    const [signsOfA, signsOfS] = [signsOf(blocks.A), signsOf(blocks.S)];
    return (r, z) => {
      apply(placePrimal, multiplyEach(u, signsOfA, solveA(apply(pickPrimal, r, f), u)), spare);
      apply(placeMultipliers, multiplyEach(p, signsOfS, solveS(apply(pickMultipliers, r, g), p)), z);
      return addTo(z, 1, spare);
    };
  }
  const [lift, D] = [yield* mapOf(blocks.lift), vector(K.rows, K.diagonal)];
  return (r, z) => {
    const multipliers = solveS(apply(pickMultipliers, r, g), p);
    // In the primal rows, D·lift·p = −B₁·p.
    addTo(multiplyEach(spare, D, apply(lift, multipliers, spare)), 1, r);
    apply(placePrimal, solveA(apply(pickPrimal, spare, f), u), z);
    return addTo(z, 1, apply(placeMultipliers, multipliers, spare));
  };
}

function* fallBack(context: SetupContext, other: Preconditioner, demand: Demand, cause: string): Task<Setup> {
  const { findings, attach } = yield* context.store.setUp(other, context.matrix, demand, context.checkpoint);
  return {
    findings: {
      ...findings,
      notes: [`${cause}, so "${other.name}" took the place of "schur"`, ...findings.notes],
    },
    objection: `${cause}, so "schur" was not used`,
    attach,
  };
}

/** The blocks' own preconditioners, whose analyses serve as long as the same rows are constraints. */
class BlockStores {
  private partition: Partition | undefined;
  readonly A: PreconditionerStore;
  readonly S: PreconditionerStore;

  constructor({ arena }: SetupContext) {
    this.A = arena.own(new PreconditionerStore(arena.heap));
    this.S = arena.own(new PreconditionerStore(arena.heap, { blockSize: 1 }));
  }

  /** Their set-ups go with `arena`. */
  prepare({ arena }: SetupContext, partition: Partition): void {
    const known = this.partition?.primal.ids;
    const isSame = known?.every((place, row) => place === partition.primal.ids[row]);
    this.partition = partition;
    for (const store of [this.A, this.S]) {
      if (!isSame) store.dispose();
      arena.own({ dispose: () => store.dropSetups() });
    }
  }
}

function* setUp(context: SetupContext, algebra: Algebra, stores: BlockStores, demand: Demand): Task<Setup> {
  const { matrix: K, arena, checkpoint } = context;
  const plain = K.inF64(algebra.arena);
  const partition = yield* partitionOf(K, plain.csr, checkpoint);
  if (partition.constraints.count === 0)
    return yield* fallBack(context, amg, demand, "the matrix has no zero block");
  if (partition.primal.count === 0)
    return yield* fallBack(context, jacobi, demand, "the matrix has no diagonal");
  const arrays = yield* splitIntoBlocks(algebra, plain, K.diagonal, partition);
  if (!arrays) return yield* fallBack(context, jacobi, demand, "the Schur complement would be too full");
  algebra.arena.drop(plain);
  const keep = (matrix: HeapMatrix): StoredMatrix => arena.own(K.companion(algebra.arena.handOver(matrix)));
  const blocks = Object.fromEntries(
    Object.entries(arrays).map(([name, matrix]) => [name, keep(matrix)]),
  ) as Blocks<StoredMatrix>;

  const { A, S } = blocks;
  stores.prepare(context, partition);
  const polynomial = yield* polynomialInverse(context, algebra, A);
  algebra.arena.dispose();
  const inverseOfA = polynomial ?? (yield* stores.A.setUp(amg, A, "any", checkpoint));
  const weights = yield* weightsFor(A, polynomial ? undefined : inverseOfA);
  const inverseOfS = schurInverse(S, yield* stores.S.setUp(amg, S, "any", checkpoint), weights);
  return {
    findings: (polynomial ? inverseOfS : inverseOfA).findings,
    attach: (program) => attach(program, { K, blocks, inverseOfA, inverseOfS }, demand),
  };
}

export const schur: Preconditioner = {
  name: "schur",
  dependsOnDemand: true,
  takesSignOfMatrix: true,
  needsEntries: true,
  analyse(analysis) {
    // The set-up for one demand may be dropped while that for another is in use.
    const storesFor = new Map<Demand, BlockStores>();
    return wait({
      *setUp(context, demand) {
        const stores = storesFor.get(demand) ?? new BlockStores(analysis);
        storesFor.set(demand, stores);
        const algebra = new Algebra(new EngineExecutor(context.matrix.runtime, context.checkpoint));
        try {
          return yield* setUp(context, algebra, stores, demand);
        } finally {
          algebra.arena.dispose();
        }
      },
    });
  },
};
