// Least squares as a square system. With B the tall one of A and Aᵀ, and its columns scaled to about unit length:
//
//   ( weight·I  B ) ( top    )
//   ( Bᵀ        0 ) ( bottom )
//
// For a tall A the right-hand side is (b, 0), and the bottom is x. For a wide A it is (0, b), and the top is the
// shortest x. Unlike AᵀA, this matrix stays sparse where A has a dense row.

import { HeapMatrix } from "../../cpu/heap-matrix.js";
import type { F64Vector } from "../../cpu/heap-vector.js";
import { Arena } from "../../cpu/heap.js";
import { newRoom, type SideRoom } from "../../factor/refinement.js";
import { transposeUnchecked } from "../../matrix/assemble.js";
import type { Csr } from "../../matrix/csr.js";
import { unitOf } from "../../matrix/floats.js";
import { columnLengths } from "../../matrix/properties.js";
import type { StoredMatrix } from "../matrix/stored.js";

function fill(
  { rowPtr, colIdx, values }: Csr,
  tall: Csr,
  wide: Csr,
  scales: Float64Array,
  weight: number,
): void {
  let next = 0;
  for (let row = 0; row < tall.rows; row++) {
    colIdx[(rowPtr[row] = next)] = row;
    values[next++] = weight;
    for (let entry = tall.rowPtr[row]; entry < tall.rowPtr[row + 1]; entry++) {
      colIdx[next] = tall.rows + tall.colIdx[entry];
      values[next++] = tall.values[entry] * scales[tall.colIdx[entry]];
    }
  }
  colIdx.set(wide.colIdx, next);
  for (let row = 0; row < wide.rows; row++) {
    rowPtr[tall.rows + row] = next;
    for (let entry = wide.rowPtr[row]; entry < wide.rowPtr[row + 1]; entry++)
      values[next++] = wide.values[entry] * scales[row];
  }
  rowPtr[tall.rows + wide.rows] = next;
}

export class AugmentedSystem {
  readonly matrix: StoredMatrix;
  readonly isTall: boolean;

  private readonly arena: Arena;
  private readonly scales: Float64Array;
  /** The length of the top. */
  private readonly split: number;
  private readonly rooms: SideRoom[] = [];

  constructor(
    readonly source: StoredMatrix,
    readonly weight: number,
  ) {
    const arena = (this.arena = new Arena(source.runtime.heap));
    const given = source.toCsr();
    this.isTall = given.rows > given.cols;
    const [tall, wide] = this.isTall
      ? [given, transposeUnchecked(given)]
      : [transposeUnchecked(given), given];
    this.split = tall.rows;
    this.scales = columnLengths(tall).map((length) => (length > 0 ? 1 / unitOf(length) : 1));
    const size = tall.rows + tall.cols;
    const matrix = new HeapMatrix(arena.heap, {
      rows: size,
      cols: size,
      precision: "f64",
      entries: tall.rows + 2 * tall.values.length,
    });
    fill(matrix.csr, tall, wide, this.scales, weight);
    this.matrix = arena.own(source.companion(matrix));
  }

  /** The right-hand side for b, in the room of that number. */
  embed(b: F64Vector, index: number): SideRoom {
    const { arena, scales } = this;
    const room = (this.rooms[index] ??= newRoom(arena, this.matrix.rows));
    if (this.isTall) room.b.view.fill(0).set(b.view);
    else
      room.b.view.fill(0).set(
        b.view.map((value, row) => value * scales[row]),
        this.split,
      );
    return room;
  }

  extract(solution: F64Vector): Float64Array {
    const { split, scales } = this;
    return this.isTall
      ? solution.view.subarray(split).map((value, column) => value * scales[column])
      : solution.view.slice(0, split);
  }

  /** The columns of A among some unknowns of this system. */
  columnsAmong(unknowns: readonly number[]): number[] {
    return this.isTall
      ? unknowns.filter((unknown) => unknown >= this.split).map((unknown) => unknown - this.split)
      : [];
  }

  dispose(): void {
    this.arena.dispose();
  }
}
