// The fast way through lines that hold nothing but plain numbers, in Wasm.

import { binary } from "#embedded/parser";
import type { Exports } from "#embedded/parser-types";
import {
  BATCH,
  COLUMNS_AT,
  MAX_POWER,
  POWERS_AT,
  ROWS_AT,
  TEXT_AT,
  VALUES_AT,
} from "../../assembly/text/layout.js";
import { fromLatin1 } from "./byte-stream.js";
import type { Lines } from "./text.js";

/** What an ordinary line looks like. */
export interface LineShape {
  /** The first index, and how many rows and columns there may be. With 0 rows, a line has no indices. */
  base: number;
  rows: number;
  cols: number;
  hasValue: boolean;
  /** The byte between fields, beside blanks; a space if there are only those. A tab must stand alone. */
  separator: number;
  /** How many fields are passed over at the start and at the end of a line. Default 0. */
  before?: number;
  after?: number;
}

/** It has a memory of its own, in which an address is a plain offset. */
type Parser = Exports<number> & { memory: WebAssembly.Memory };

const PAGE = 65536;

/** One for all reads, since it holds nothing from call to call but a copy of the last block. Null without Wasm. */
let parser: Parser | null | undefined;
let copied: Uint8Array | undefined;

/** 10^power as the sum of two doubles, from 5^power as a whole number of ample length. */
function powerOfTen(power: number): number[] {
  const shift = power < 0 ? 128 - 3 * power : 0;
  const five = 5n ** BigInt(Math.abs(power));
  const whole = power < 0 ? (1n << BigInt(shift)) / five : five;
  const twos = Number(1n << BigInt(Math.abs(power)));
  const parts = [Number(whole), Number(whole - BigInt(Number(whole)))];
  return parts.map((part) => (power < 0 ? part / Number(1n << BigInt(shift)) / twos : part * twos));
}

function startParser(): Parser | null {
  try {
    const module = new WebAssembly.Module(fromLatin1(atob(binary)));
    const started = new WebAssembly.Instance(module).exports as unknown as Parser;
    const powers = Array.from({ length: 2 * MAX_POWER + 1 }, (_, index) => powerOfTen(index - MAX_POWER));
    new Float64Array(started.memory.buffer, POWERS_AT).set(powers.flat());
    return started;
  } catch {
    // A Content-Security-Policy may forbid Wasm. Every line then takes the slow way.
    return null;
  }
}

/**
 * Takes ordinary lines into the arrays from `count` on, as long as there is room, and returns the new count.
 * It stops before any other line, which the caller reads with care.
 */
export function takeOrdinaryLines(
  lines: Lines,
  shape: LineShape,
  count: number,
  values: Float64Array,
  rowIdx?: Uint32Array,
  colIdx?: Uint32Array,
): number {
  if (parser === undefined) parser = startParser();
  if (!parser) return count;
  const { memory } = parser;
  const { bytes } = lines;
  if (copied !== bytes) {
    // The parser loads eight bytes at a time, also at the end.
    const missing = TEXT_AT + bytes.length + 16 - memory.buffer.byteLength;
    if (missing > 0) memory.grow(Math.ceil(missing / PAGE));
    new Uint8Array(memory.buffer).set((copied = bytes), TEXT_AT);
  }
  for (let taken = BATCH; taken === BATCH; count += taken) {
    const room = Math.min(BATCH, values.length - count);
    taken = parser.parseLines(
      TEXT_AT + lines.at,
      TEXT_AT + bytes.length,
      room,
      shape.base,
      shape.rows,
      shape.cols,
      shape.hasValue,
      shape.separator,
      shape.before ?? 0,
      shape.after ?? 0,
    );
    if (taken === 0) break;
    values.set(new Float64Array(memory.buffer, VALUES_AT, taken), count);
    rowIdx?.set(new Uint32Array(memory.buffer, ROWS_AT, taken), count);
    colIdx?.set(new Uint32Array(memory.buffer, COLUMNS_AT, taken), count);
    lines.at = parser.stoppedAt() - TEXT_AT;
    lines.line += taken;
  }
  return count;
}
