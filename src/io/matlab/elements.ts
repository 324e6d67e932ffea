// The tagged elements of which .mat files of the versions 5 to 7 consist.

import type { Numbers } from "../../matrix/floats.js";
import type { ByteStream } from "../byte-stream.js";
import { numbersOf } from "../npy.js";
import { damaged } from "./workspace.js";

export enum DataType {
  Int32 = 5,
  Array = 14,
  Compressed = 15,
}

/** The types of numbers, in NumPy's spelling. */
const NUMBER_TYPES: Record<number, string | undefined> = {
  1: "i1",
  2: "u1",
  3: "i2",
  4: "u2",
  5: "i4",
  6: "u4",
  7: "f4",
  9: "f8",
  12: "i8",
  13: "u8",
};

const TAG_BYTES = 8;

export interface Element {
  type: number;
  bytes: Uint8Array;
}

export interface Tag {
  type: number;
  size: number;
  /** Up to four bytes of data may stand in the tag itself. */
  inline?: Uint8Array;
}

/** A cursor that counts bytes, so that no element can reach beyond the one that holds it. */
export class Elements {
  position = 0;

  constructor(
    private readonly stream: ByteStream,
    readonly littleEndian: boolean,
  ) {}

  async hasMore(): Promise<boolean> {
    return (await this.stream.peek(1)).length > 0;
  }

  async take(count: number): Promise<Uint8Array> {
    const bytes = await this.stream.take(count);
    this.advance(bytes.length, count);
    return bytes;
  }

  async skipTo(end: number): Promise<void> {
    const count = end - this.position;
    if (count > 0) this.advance(await this.stream.skip(count), count);
  }

  async tag(end: number): Promise<Tag> {
    const bytes = await this.take(TAG_BYTES);
    const view = new DataView(bytes.buffer, bytes.byteOffset, TAG_BYTES);
    const [first, second] = [0, 4].map((at) => view.getUint32(at, this.littleEndian));
    const inlineSize = first >>> 16;
    if (inlineSize > 4 || this.position + (inlineSize ? 0 : second) > end)
      throw damaged("an element is larger than the array that holds it");
    return inlineSize
      ? { type: first & 0xffff, size: 0, inline: bytes.subarray(4, 4 + inlineSize) }
      : { type: first, size: second };
  }

  async peekType(): Promise<number | undefined> {
    return (await this.stream.peek(4))[this.littleEndian ? 0 : 3];
  }

  /** The next element and its padding. */
  async next(end: number, maxBytes = Infinity): Promise<Element> {
    const { type, size, inline } = await this.tag(end);
    if (size > maxBytes) throw damaged(`the description of an array takes ${size} bytes`);
    const bytes = inline ?? (await this.take(size));
    await this.skipTo(Math.min(end, this.position + (-size & 7)));
    return { type, bytes };
  }

  /** The first `count` numbers of an element, or all. */
  numbers({ type, bytes }: Element, count?: number): Numbers {
    const name = NUMBER_TYPES[type];
    if (!name) throw damaged(`numbers have the unknown type ${type}`);
    const itemBytes = Number(name[1]);
    const used = count === undefined ? bytes.length : count * itemBytes;
    if (!(used >= 0 && used <= bytes.length) || bytes.length % itemBytes !== 0)
      throw damaged(`${bytes.length} bytes do not hold ${count ?? "whole"} numbers of ${itemBytes} bytes`);
    return numbersOf({ type: (this.littleEndian ? "<" : ">") + name, bytes: bytes.subarray(0, used) });
  }

  private advance(arrived: number, expected: number): void {
    this.position += arrived;
    if (arrived < expected) throw damaged("it is cut short");
  }
}
