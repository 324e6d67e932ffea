// Near-null spaces other than the constant, and nodes of several unknowns.

import { NO_AGGREGATE, type Aggregates } from "../../../cpu/aggregation.js";
import type { Checkpoint } from "../../../engine/tasks.js";
import { accumulate, transposeUnchecked } from "../../../matrix/assemble.js";
import type { Csr } from "../../../matrix/csr.js";
import type { StoredMatrix } from "../../../operator/stored.js";
import type { Task } from "../../../pending.js";
import { blockSizeOf, rigidMotions, translation } from "../nodes.js";
import type { PreconditionerConfig } from "../preconditioner.js";

/** A mode adds nothing to an aggregate if this little of it is left after the others are taken out. */
const DEPENDENT = 1e-10;
const AGGREGATES_AT_ONCE = 100;

export interface Modes {
  /** Node i has the unknowns from nodePtr[i] up to nodePtr[i + 1]. */
  nodePtr: Uint32Array;
  vectors: Float64Array[];
}

/** The caller's vectors, or else the translations. Undefined for the constant alone, which needs none of this. */
export function finestModes(matrix: StoredMatrix, config: PreconditionerConfig): Modes | undefined {
  const { rows, renumbering } = matrix;
  const { nearNullSpace, coordinates } = config;
  const blockSize = blockSizeOf(config, matrix);
  if (blockSize === 1 && !nearNullSpace) return undefined;
  const given = nearNullSpace ?? (coordinates && rigidMotions(rows, blockSize, coordinates.positions));
  return {
    nodePtr: new Uint32Array(rows / blockSize + 1).map((_, node) => node * blockSize),
    vectors:
      given?.map((mode) => renumbering?.arrange(mode) ?? mode) ??
      Array.from({ length: blockSize }, (_, axis) => translation(rows, blockSize, axis)),
  };
}

export function nodeOfEachUnknown({ nodePtr, vectors }: Modes): Uint32Array {
  const nodeOf = new Uint32Array(vectors[0].length);
  for (let node = 0; node < nodePtr.length - 1; node++) nodeOf.fill(node, nodePtr[node], nodePtr[node + 1]);
  return nodeOf;
}

function dot(first: Float64Array, second: Float64Array): number {
  let sum = 0;
  for (let index = 0; index < first.length; index++) sum += first[index] * second[index];
  return sum;
}

/** Factors the modes on each aggregate as Q·R. The Qs make the tentative prolongation, and the Rs the coarse modes. */
export function* tentativeProlongation(
  modes: Modes,
  { count, ids }: Aggregates,
  checkpoint: Checkpoint,
): Task<{ prolongation: Csr; coarse: Modes }> {
  const aggregateOf = nodeOfEachUnknown(modes).map((node) => ids[node]);
  const members = Array.from({ length: count }, (): number[] => []);
  aggregateOf.forEach((id, unknown) => id !== NO_AGGREGATE && members[id].push(unknown));

  const k = modes.vectors.length;
  const nodePtr = new Uint32Array(count + 1);
  const coarseVectors = modes.vectors.map(() => new Float64Array(count * k));
  // The transpose is built, since it has a row for each column of a Q.
  const rowPtr = new Uint32Array(count * k + 1);
  const colIdx = new Uint32Array(aggregateOf.length * k);
  const values = new Float64Array(colIdx.length);
  let rows = 0;
  for (const [id, unknowns] of members.entries()) {
    if (id % AGGREGATES_AT_ONCE === 0) yield* checkpoint();
    const basis: Float64Array[] = [];
    modes.vectors.forEach((vector, mode) => {
      const q = new Float64Array(unknowns.length).map((_, index) => vector[unknowns[index]]);
      const size = Math.sqrt(dot(q, q));
      // Twice, as a rotation about a far origin is nearly a translation.
      for (let turn = 0; turn < 2 * basis.length; turn++) {
        const earlier = basis[turn % basis.length];
        const projection = dot(q, earlier);
        coarseVectors[mode][rows + (turn % basis.length)] += projection;
        for (let index = 0; index < q.length; index++) q[index] -= projection * earlier[index];
      }
      const rest = Math.sqrt(dot(q, q));
      if (!(rest > DEPENDENT * size)) return;
      coarseVectors[mode][rows + basis.length] = rest;
      basis.push(q.map((value) => value / rest));
    });
    for (const q of basis) {
      colIdx.set(unknowns, rowPtr[rows]);
      values.set(q, rowPtr[rows]);
      rowPtr[rows + 1] = rowPtr[rows++] + q.length;
    }
    nodePtr[id + 1] = basis.length;
  }
  accumulate(nodePtr);
  const entries = rowPtr[rows];
  return {
    prolongation: transposeUnchecked({
      rows,
      cols: aggregateOf.length,
      rowPtr,
      colIdx: colIdx.subarray(0, entries),
      values: values.subarray(0, entries),
    }),
    coarse: { nodePtr, vectors: coarseVectors.map((vector) => vector.subarray(0, rows)) },
  };
}
