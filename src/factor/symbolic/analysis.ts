// The symbolic side of a factorization: the order of the unknowns, and the way to store the factors.

import { NULL, type Address } from "../../cpu/address.js";
import { buildFrontTree } from "./front-tree.js";
import { compress, findBlocks, graphOf, type Graph } from "./graph.js";
import { Multifrontal } from "../numeric/multifrontal.js";
import { minimumDegree, nestedDissection, type Ordering } from "./ordering.js";
import { RowLu } from "../numeric/row-lu.js";
import type { Scaling } from "../scaling.js";
import type { Executor } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import { Arena, MAX_BYTES } from "../../cpu/heap.js";
import type { Task } from "../../pending.js";

/** What a factorization is expected to take. */
export interface Cost {
  entries: number;
  /** Floating-point operations. */
  work: number;
}

/** What is known of a matrix. All but a definite one must have been scaled by a matching. */
export type Structure = "definite" | "symmetric" | "unsymmetric";

/**
 * With fewer predicted operations than this for each entry of the factors, sparse rows are faster than dense fronts. They
 * also gain from an unsymmetric pattern, which the prediction and the fronts ignore.
 */
const LEAST_WORK_FOR_FRONTS = { symmetric: 20, unsymmetric: 60 };
/** A pattern counts as symmetric if its graph has at most this many edge ends for each entry off the diagonal. */
const NEARLY_SYMMETRIC = 1.3;
/** A symmetric pattern with longer rows than this is a mesh, on which sparse rows stand no chance. */
const LONGEST_SPARSE_ROWS = 6;
/** Blocks that leave this share of the graph in place do not deserve an order of their own. */
const BLOCKS_HARDLY_HELP = 0.8;
/** Nested dissection takes as long as this many operations, for each vertex and each edge end. It saves about half. */
const DISSECTION_WORK = { vertex: 40_000, end: 4000 };
/** It hardly ever saves more than this factor. */
const BEST_SAVING = { work: 8, entries: 3 };

/** The analysis of one pattern. It is guided by the first values, but serves all. */
export class Analysis {
  /** Set by `prepareFactors`. */
  factors: Multifrontal | RowLu | undefined;
  cost!: Cost;

  private readonly arena: Arena;
  /** What is needed only until the factors have their form. */
  private readonly temporary: Arena;
  private ordering!: Ordering;
  private rowOfColumn = NULL;
  /** Set where the factors are to be sparse rows. */
  private rowPlan: { blockOf: Address } | undefined;
  private mayDissect = true;

  constructor(
    private readonly scaling: Scaling,
    readonly structure: Structure,
    arena: Arena,
  ) {
    this.arena = arena;
    this.temporary = arena.own(new Arena(arena.heap));
  }

  /** Orders by minimum degree. `needsFronts` rules sparse rows out. */
  *order(executor: Executor, matrix: HeapMatrix, needsFronts: boolean): Task {
    const { scaling, structure, temporary } = this;
    if (structure === "unsymmetric") return yield* this.orderUnsymmetric(executor, matrix, needsFronts);
    const graph = yield* graphOf(executor, temporary, matrix);
    yield* this.orderGraph(executor, graph, structure === "symmetric" ? scaling : undefined);
  }

  /** Tries nested dissection if that is likely to repay its time, and could bring the work down to `affordable`. */
  *improve(executor: Executor, affordable: number): Task {
    const { ordering, cost } = this;
    const { vertices, ends } = ordering.graph;
    if (
      !this.mayDissect ||
      cost.work > BEST_SAVING.work * affordable ||
      8 * cost.entries > BEST_SAVING.entries * MAX_BYTES
    )
      return;
    if (cost.work / 2 > DISSECTION_WORK.vertex * vertices + DISSECTION_WORK.end * ends) {
      const dissected = yield* nestedDissection(executor, this.temporary, ordering.graph);
      if (dissected.work < ordering.work) this.adopt(dissected);
    }
    this.mayDissect = false;
  }

  *prepareFactors(executor: Executor, matrix: HeapMatrix): Task<Multifrontal | RowLu> {
    const { arena, ordering, rowPlan } = this;
    if (this.factors) return this.factors;
    arena.heap.checkRoom("the factorization", 8 * this.cost.entries);
    this.factors = rowPlan
      ? new RowLu(arena, matrix, ordering, rowPlan.blockOf, this.scaling)
      : new Multifrontal(
          arena,
          yield* buildFrontTree(
            executor,
            arena,
            matrix,
            ordering,
            this.structure === "unsymmetric",
            this.rowOfColumn,
          ),
        );
    this.mayDissect = false;
    this.temporary.dispose();
    return this.factors;
  }

  dispose(): void {
    this.arena.dispose();
  }

  private *orderUnsymmetric(executor: Executor, matrix: HeapMatrix, needsFronts: boolean): Task {
    const { scaling, temporary } = this;
    const { rows, entries } = matrix;
    const isNearlySymmetric = ({ ends }: Graph): boolean =>
      ends <= NEARLY_SYMMETRIC * Math.max(entries - rows, entries / 2);
    const { keepsDiagonal } = scaling;
    const hasLongRows = entries > LONGEST_SPARSE_ROWS * rows;
    // Moving the matched entries to the diagonal would spoil a symmetric pattern, which is worth more.
    const unmoved = keepsDiagonal || hasLongRows ? yield* graphOf(executor, temporary, matrix) : undefined;
    if (unmoved && hasLongRows && isNearlySymmetric(unmoved)) {
      yield* this.orderGraph(executor, unmoved, keepsDiagonal ? undefined : scaling);
      if (needsFronts || this.workPerEntry >= LEAST_WORK_FOR_FRONTS.symmetric) return;
      if (keepsDiagonal) return scaling.isIncomplete ? undefined : this.planRows(NULL);
    }

    this.rowOfColumn = keepsDiagonal ? NULL : scaling.rowOfColumn;
    const whole =
      unmoved && keepsDiagonal ? unmoved : yield* graphOf(executor, temporary, matrix, this.rowOfColumn);
    if (needsFronts || scaling.isIncomplete) return yield* this.orderGraph(executor, whole);
    const blocks = yield* findBlocks(executor, temporary, matrix, scaling);
    const blockOf = blocks.count > 1 ? blocks.blockOf : NULL;
    const apart = blockOf ? yield* graphOf(executor, temporary, matrix, this.rowOfColumn, blockOf) : whole;
    const graph = apart.ends < BLOCKS_HARDLY_HELP * whole.ends ? apart : whole;
    const least = LEAST_WORK_FOR_FRONTS[isNearlySymmetric(whole) ? "symmetric" : "unsymmetric"];
    yield* this.orderGraph(executor, graph);
    if (this.workPerEntry < least) this.planRows(blockOf);
    else if (graph !== whole) yield* this.orderGraph(executor, whole);
  }

  private get workPerEntry(): number {
    return this.cost.work / this.cost.entries;
  }

  private planRows(blockOf: Address): void {
    this.rowPlan = { blockOf };
    this.mayDissect = false;
  }

  private *orderGraph(executor: Executor, graph: Graph, pairs?: Scaling): Task {
    const { temporary } = this;
    this.adopt(yield* minimumDegree(executor, temporary, yield* compress(executor, temporary, graph, pairs)));
  }

  private adopt(ordering: Ordering): void {
    const triangles = this.structure === "unsymmetric" ? 2 : 1;
    this.ordering = ordering;
    this.cost = { entries: triangles * ordering.entries, work: triangles * ordering.work };
  }
}
