// NumPy's format for one array.

import { show } from "../errors.js";
import { kindOf, type Floats, type Numbers } from "../matrix/floats.js";
import { fromLatin1, latin1, type ByteStream } from "./byte-stream.js";
import { complexValues, malformed, unsupported } from "./problems.js";

export const NPY_MAGIC = "\x93NUMPY";
const MAX_HEADER_BYTES = 1 << 16;

export interface NumpyArray {
  /** Such as "<f8". */
  type: string;
  shape: number[];
  /** Whether the first index runs fastest. */
  fortran: boolean;
  bytes: Uint8Array;
}

function itemBytes(type: string): number {
  return Number(type.slice(2)) * (type[1] === "U" ? 4 : 1);
}

export async function readNpy(stream: ByteStream): Promise<NumpyArray> {
  const start = await stream.take(8);
  const length = (await stream.take(start[6] === 1 ? 2 : 4)).reduceRight(
    (value, byte) => value * 256 + byte,
    0,
  );
  const header =
    latin1(start).startsWith(NPY_MAGIC) && length <= MAX_HEADER_BYTES
      ? latin1(await stream.take(length))
      : "";
  const [type, fortran, sizes] = [
    /'descr': *('[^']*'|\[)/,
    /'fortran_order': *(True|False)/,
    /'shape': *\(([\dL, ]*)\)/,
  ].map((key) => key.exec(header)?.[1]);
  if (!type || !fortran || sizes === undefined) throw malformed("the header of a NumPy array is damaged");
  if (type[2] === "c") throw complexValues();
  if (!/^'[<>|=][biufSU]\d+'$/.test(type))
    throw unsupported(
      `NumPy arrays of records or objects (${show(type)}) are`,
      "save plain numbers, or use scipy.sparse.save_npz",
    );

  const array = {
    type: type.slice(1, -1),
    shape: (sizes.match(/\d+/g) ?? []).map(Number),
    fortran: fortran === "True",
  };
  const expected = array.shape.reduce((count, size) => count * size, itemBytes(array.type));
  // One byte more, to see the end and so to have the checksum checked.
  const bytes = await stream.take(expected + 1);
  if (bytes.length !== expected) {
    throw malformed(
      `a NumPy array of shape (${array.shape.join(", ")}) needs ${expected} bytes, but the file holds ${bytes.length > expected ? "more" : bytes.length}`,
    );
  }
  return { ...array, bytes };
}

function fromHalf(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const size =
    exponent === 31
      ? fraction
        ? NaN
        : Infinity
      : exponent
        ? (1024 + fraction) * 2 ** (exponent - 25)
        : fraction * 2 ** -24;
  return bits & 0x8000 ? -size : size;
}

/** The type does not say which long double it is. That of x86 shows by its explicit leading bit. */
function fromLongDoubles(bytes: Uint8Array): Float64Array {
  const view = new DataView(bytes.buffer);
  const values = new Float64Array(bytes.length / 16).map((_, index) => {
    const [significand, top] = [view.getBigUint64(16 * index, true), view.getUint16(16 * index + 8, true)];
    const exponent = (top & 0x7fff) - 16383;
    if (significand === 0n && exponent === -16383) return 0;
    return significand >> 63n && Math.abs(exponent) < 1023
      ? (top >> 15 ? -1 : 1) * (Number(significand) / 2 ** 63) * 2 ** exponent
      : NaN;
  });
  if (values.some(Number.isNaN) || (!values.some(Boolean) && bytes.some(Boolean))) {
    throw unsupported(
      "long doubles that are not those of x86, or lie beyond f64, are",
      "save them with astype(float)",
    );
  }
  return values;
}

export function numbersOf({ type, bytes: given }: Pick<NumpyArray, "type" | "bytes">): Numbers {
  const size = itemBytes(type);
  // A buffer of its own, which is aligned and safe to swap.
  const bytes = new Uint8Array(given);
  if (type[0] === ">" && size > 1)
    for (let at = 0; at < bytes.length; at += size) bytes.subarray(at, at + size).reverse();
  const name = type.slice(1);
  if (name === "f2") return Float32Array.from(new Uint16Array(bytes.buffer), fromHalf);
  if (name === "f16") return fromLongDoubles(bytes);
  const kinds: Record<string, (new (buffer: ArrayBuffer) => Numbers) | undefined> = {
    b1: Uint8Array,
    i1: Int8Array,
    i2: Int16Array,
    i4: Int32Array,
    i8: BigInt64Array,
    u1: Uint8Array,
    u2: Uint16Array,
    u4: Uint32Array,
    u8: BigUint64Array,
    f4: Float32Array,
    f8: Float64Array,
  };
  const Kind = kinds[name];
  if (!Kind) throw unsupported(`NumPy arrays of the type ${show(type)} are`, "save them with astype(float)");
  return new Kind(bytes.buffer);
}

function npyHeader(type: string, shape: string, order = "False"): Uint8Array {
  // With the ten bytes before it, the header fills two lines of 64 bytes.
  const header = `${`{'descr': '${type}', 'fortran_order': ${order}, 'shape': (${shape}), }`.padEnd(117)}\n`;
  return fromLatin1(`${NPY_MAGIC}\x01\0${String.fromCharCode(header.length)}\0${header}`);
}

/** The header and the data of a vector, or of one ASCII string. Indices are written as int32, as SciPy has them. */
export function encodeNpy(content: Floats | Uint32Array | string): Uint8Array[] {
  if (typeof content === "string") return [npyHeader(`|S${content.length}`, ""), fromLatin1(content)];
  const types: Record<string, string> = { Float64Array: "<f8", Float32Array: "<f4", Uint32Array: "<i4" };
  return [
    npyHeader(types[kindOf(content) as string], `${content.length},`),
    new Uint8Array(content.slice().buffer),
  ];
}

/** A two-dimensional array with these columns. */
export function encodeNpyColumns(columns: Float64Array[]): Uint8Array[] {
  const data = columns.map(
    ({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength),
  );
  return [npyHeader("<f8", `${columns[0].length}, ${columns.length}`, "True"), ...data];
}
