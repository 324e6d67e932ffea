// Sums are kept in the pattern of the last result. Entries outside it wait in a list for each row until `finish`.

import { checkInteger, checkObject, invalid } from "../arguments.js";
import { canonicalize } from "./assemble.js";
import { checkResultSize, withRoomFor } from "./canonical.js";
import { checkSize, MAX_ENTRIES, type Csr } from "./csr.js";
import { ElementBlock, type BlockValues } from "./element-block.js";
import type { Numbers } from "./floats.js";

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

/** A row is read through if it has at most so many entries for each column of the block. */
const WALK = 12;
/** Room for new entries at first. It costs nothing until it is used. */
const FIRST_ROOM = { perRow: 16, most: 2 ** 24 };

/** Lists that start with their newest entry. Entries count from 1, so that 0 can end a list. */
class NewEntries {
  count = 0;
  readonly heads: Int32Array;
  /** For each entry: its column, and the next of its row. */
  links: Int32Array;
  values: Float64Array;

  constructor(rows: number) {
    const room = Math.min(FIRST_ROOM.perRow * (rows + 1), FIRST_ROOM.most);
    this.heads = new Int32Array(rows);
    this.links = new Int32Array(2 * room);
    this.values = new Float64Array(room);
  }

  reserve(more: number): void {
    if (this.count + more < this.values.length) return;
    checkResultSize(0, 0, this.count + more);
    const room = Math.min(2 * (this.count + more), MAX_ENTRIES) + 1;
    const [links, values] = [new Int32Array(2 * room), new Float64Array(room)];
    links.set(this.links);
    values.set(this.values);
    [this.links, this.values] = [links, values];
  }

  /** The kept entries and the new ones together. */
  mergedWith(kept: Csr): Csr {
    const { rows, cols } = kept;
    const { heads, links, values: sums } = this;
    const merged = withRoomFor(new Uint32Array(rows + 1), cols, kept.values.length + this.count, "f64");
    const { rowPtr, colIdx, values } = merged;
    // From the back, which puts each row's new entries in the order of their arrival.
    for (let row = rows - 1, place = values.length; row >= 0; row--) {
      rowPtr[row + 1] = place;
      for (let entry = heads[row]; entry > 0; entry = links[2 * entry + 1]) {
        colIdx[--place] = links[2 * entry];
        values[place] = sums[entry];
      }
      for (let entry = kept.rowPtr[row + 1] - 1; entry >= kept.rowPtr[row]; entry--) {
        colIdx[--place] = kept.colIdx[entry];
        values[place] = kept.values[entry];
      }
    }
    return canonicalize(merged);
  }
}

class Assembly {
  private kept: Csr;
  private fresh: NewEntries | undefined;
  private readonly block: ElementBlock;
  /** For each column of the block: whether the row in hand has taken its value. */
  private isTaken = new Uint8Array(1);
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
    if (this.fresh) this.kept = this.fresh.mergedWith(this.kept);
    this.fresh = undefined;
    this.isHandedOut = true;
    return { ...this.kept };
  }

  private startFromZero(): void {
    if (this.isHandedOut) this.kept.values = new Float64Array(this.kept.colIdx.length);
    this.isHandedOut = false;
  }

  private takeBlock(): void {
    const { height, width, rowIdx, colIdx } = this.block;
    this.startFromZero();
    if (width > this.isTaken.length) this.isTaken = new Uint8Array(width);
    const { isTaken } = this;
    for (let line = 0; line < height; line++) {
      const row = rowIdx[line];
      if (row < 0) continue;
      let left = 0;
      for (let place = 0; place < width; place++) left += 1 - (isTaken[place] = colIdx[place] >>> 31);
      left -= this.addToKept(row, line * width);
      if (left > 0) this.addToFresh(row, line * width, left);
    }
  }

  /** `first` is where the row's values start in the block. Returns how many it has taken. */
  private addToKept(row: number, first: number): number {
    const { rowPtr, colIdx, values } = this.kept;
    const { block, isTaken } = this;
    const start = rowPtr[row] | 0;
    const end = rowPtr[row + 1] | 0;
    let taken = 0;
    if (end - start <= WALK * block.width) {
      for (let entry = start; entry < end; entry++) {
        const place = block.places[colIdx[entry]] - 1;
        if (place < 0) continue;
        values[entry] += block.values[first + place];
        taken += isTaken[place] = 1;
      }
      return taken;
    }
    for (let place = 0; place < block.width; place++) {
      const column = block.colIdx[place];
      let entry = start;
      for (let above = end; above - entry > 1;) {
        const middle = (entry + above) >>> 1;
        if (colIdx[middle] <= column) entry = middle;
        else above = middle;
      }
      if (colIdx[entry] !== column) continue;
      values[entry] += block.values[first + place];
      taken += isTaken[place] = 1;
    }
    return taken;
  }

  /** In a long list only the newest entries are looked at. A column may then come twice, and `finish` adds that up. */
  private addToFresh(row: number, first: number, left: number): void {
    const fresh = (this.fresh ??= new NewEntries(this.kept.rows));
    fresh.reserve(left);
    const { heads, links, values } = fresh;
    const { block, isTaken } = this;
    for (let entry = heads[row], steps = WALK * block.width; entry > 0 && steps > 0; steps--) {
      const place = block.places[links[2 * entry]] - 1;
      if (place >= 0 && !isTaken[place]) {
        values[entry] += block.values[first + place];
        isTaken[place] = 1;
        if (--left === 0) return;
      }
      entry = links[2 * entry + 1];
    }
    for (let place = 0; place < block.width; place++) {
      if (isTaken[place]) continue;
      const entry = ++fresh.count;
      links[2 * entry] = block.colIdx[place];
      links[2 * entry + 1] = heads[row];
      values[entry] = block.values[first + place];
      heads[row] = entry;
    }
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
