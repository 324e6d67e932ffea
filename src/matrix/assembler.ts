// Sums are kept in the pattern of the last result. Entries outside it wait in a pool until `finish`.

import { checkInteger, checkObject, invalid } from "../arguments.js";
import { add } from "./algebra.js";
import { withRoomFor } from "./canonical.js";
import { checkSize, type Csr } from "./csr.js";
import { ElementBlock, type BlockValues } from "./element-block.js";
import type { Numbers } from "./floats.js";
import { NewEntries } from "./new-entries.js";

export interface Assembler {
  add(row: number, column: number, value: number): void;
  /** The values go row by row, flat or nested. An index of -1 is left out. */
  addBlock(rowIdx: Numbers, colIdx: Numbers, values: Numbers | ArrayLike<Numbers>): void;
  /**
   * The sums so far. The next assembly starts from zero and keeps the pattern, which grows if it must.
   * The values are fresh, but the index arrays may be shared with earlier results: do not change them.
   */
  finish(): Csr;
}

/** A search halves a stretch of a row until it is this short, and then walks. */
const WALK = 24;

/**
 * Walks along each row and the block's sorted columns together. Lists what it does not find, and returns how much that is.
 * It calls nothing, so that the compiler need check its arrays only once.
 */
function addWhereKept({ rowPtr, colIdx, values }: Csr, block: ElementBlock, missing: Int32Array): number {
  const { height, width, rowIdx, columns, places, count, values: terms } = block;
  let misses = 0;
  for (let line = 0; line < height; line++) {
    const row = rowIdx[line];
    if (row < 0) continue;
    const first = Math.imul(line, width);
    const end = rowPtr[row + 1] | 0;
    for (let index = 0, entry = rowPtr[row] | 0; index < count; index++) {
      const column = columns[index];
      for (let above = end; above - entry > WALK && (colIdx[entry + 1] | 0) < column;) {
        const middle = (entry + above) >> 1;
        if ((colIdx[middle] | 0) <= column) entry = middle;
        else above = middle;
      }
      while (entry < end && (colIdx[entry] | 0) < column) entry++;
      if (entry < end && (colIdx[entry] | 0) === column) values[entry] += terms[first + places[index]];
      else missing[misses++] = Math.imul(line, count) + index;
    }
  }
  return misses;
}

class Assembly {
  private kept: Csr;
  private fresh: NewEntries | undefined;
  private readonly block: ElementBlock;
  /** The entries that the pattern lacks, numbered row by row over the block's sorted columns. */
  private missing = new Int32Array(1);
  /** Whether the kept values belong to the last result. */
  private isHandedOut = false;

  constructor(rows: number, cols: number) {
    this.kept = withRoomFor(new Uint32Array(rows + 1), cols, 0, "f64");
    this.block = new ElementBlock(rows, cols);
  }

  add(row: number, column: number, value: number): void {
    checkInteger("row", row, 0, this.kept.rows - 1);
    checkInteger("column", column, 0, this.kept.cols - 1);
    if (typeof value !== "number") throw invalid("value", value, "a number");
    this.block.setEntry(row, column, value);
    this.takeBlock();
  }

  addBlock(rowIdx: Numbers, colIdx: Numbers, values: BlockValues): void {
    this.block.read(rowIdx, colIdx, values);
    this.takeBlock();
  }

  finish(): Csr {
    this.startFromZero();
    const fresh = this.fresh?.toCsr();
    if (fresh) this.kept = this.kept.values.length > 0 ? add(this.kept, fresh) : fresh;
    this.fresh = undefined;
    this.isHandedOut = true;
    return { ...this.kept };
  }

  private startFromZero(): void {
    // A fresh page that is read before it is written costs two faults, so the zeros are written.
    if (this.isHandedOut) this.kept.values = new Float64Array(this.kept.colIdx.length).fill(0);
    this.isHandedOut = false;
  }

  private takeBlock(): void {
    if (this.isHandedOut) this.startFromZero();
    const { block, kept } = this;
    if (kept.colIdx.length === 0) return this.freshEntries().addBlock(block);
    if (block.height * block.width > this.missing.length)
      this.missing = new Int32Array(block.height * block.width);
    const misses = addWhereKept(kept, block, this.missing);
    if (misses > 0) this.freshEntries().addSome(block, this.missing, misses);
  }

  private freshEntries(): NewEntries {
    return (this.fresh ??= new NewEntries(this.kept.rows, this.kept.cols));
  }
}

/** Adds up entries and element blocks, again and again on the same pattern. */
export function createAssembler(size: { rows: number; cols: number }): Assembler {
  const { rows, cols } = checkObject("the size", size);
  checkSize(rows, cols, 0);
  const assembly = new Assembly(rows, cols);
  return {
    add: assembly.add.bind(assembly),
    addBlock: assembly.addBlock.bind(assembly),
    finish: assembly.finish.bind(assembly),
  };
}
