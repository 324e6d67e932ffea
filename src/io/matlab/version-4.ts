// The format of MATLAB 4: for each variable five numbers, a name, and the values column by column.

import { fromTriplets } from "../../matrix/build.js";
import { asFloats } from "../../matrix/floats.js";
import { latin1, type ByteStream } from "../byte-stream.js";
import { fromAllValues } from "../dense.js";
import { numbersOf } from "../npy.js";
import { Elements } from "./elements.js";
import { damaged, MAX_VARIABLES, tooManyVariables, type Workspace } from "./workspace.js";

const HEADER_BYTES = 20;
const MAX_NAME_BYTES = 1 << 10;
const NUMBER_TYPES = ["f8", "f4", "i4", "i2", "u2", "u1"];
const KINDS = ["dense", "text", "sparse"] as const;

interface Header {
  /** In NumPy's spelling. */
  type: string;
  kind: (typeof KINDS)[number];
  rows: number;
  cols: number;
  complex: boolean;
  nameBytes: number;
}

/** The digits of the first number give the byte order, a zero, the type and the kind. */
function parseHeader(bytes: Uint8Array): Header | undefined {
  if (bytes.length < HEADER_BYTES) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, HEADER_BYTES);
  const littleEndian = view.getUint32(0, true) < 1000;
  const [code, rows, cols, imaginary, nameBytes] = [0, 4, 8, 12, 16].map((at) =>
    view.getUint32(at, littleEndian),
  );
  const digits = code - (littleEndian ? 0 : 1000);
  const [type, kind] = [NUMBER_TYPES[Math.floor(digits / 10)], KINDS[digits % 10]];
  if (!type || !kind || imaginary > 1 || nameBytes < 1 || nameBytes > MAX_NAME_BYTES) return undefined;
  return { type: (littleEndian ? "<" : ">") + type, kind, rows, cols, complex: imaginary === 1, nameBytes };
}

/** The format has no mark of its own. */
export function isVersion4(start: Uint8Array): boolean {
  const header = parseHeader(start);
  return (
    header !== undefined &&
    /^[ -~]+\0+$/.test(latin1(start.subarray(HEADER_BYTES, HEADER_BYTES + header.nameBytes)))
  );
}

/** A sparse matrix is a table of row, column and value, with its size in a last line. */
function offerSparse(
  workspace: Workspace,
  name: string,
  { type, rows: lines, cols: width }: Header,
  bytes: Uint8Array,
): Promise<void> {
  if (lines < 1 || (width !== 3 && width !== 4))
    throw damaged(`a sparse matrix is stored as ${lines} × ${width}`);
  const table = asFloats(numbersOf({ type, bytes }), name, "f64");
  const [rows, cols] = [table[lines - 1], table[2 * lines - 1]];
  const column = (index: number): Float64Array =>
    table.slice(index * lines, (index + 1) * lines - 1) as Float64Array;
  return workspace.offer({ name, size: [rows, cols], sparse: true, complex: width === 4 }, async () => {
    const [rowIdx, colIdx] = [0, 1].map((index) => column(index).map((place) => place - 1));
    return fromTriplets({ rows, cols, rowIdx, colIdx, values: column(2) });
  });
}

export async function readVersion4(stream: ByteStream, workspace: Workspace): Promise<void> {
  const file = new Elements(stream, true);
  for (let variables = 0; await file.hasMore(); variables++) {
    if (variables === MAX_VARIABLES) throw tooManyVariables();
    const header = parseHeader(await file.take(HEADER_BYTES));
    if (!header) throw damaged(`variable ${variables + 1} has no valid header`);
    const { type, kind, rows, cols, complex, nameBytes } = header;
    const name = latin1(await file.take(nameBytes)).split("\0")[0];
    const size = rows * cols * Number(type[2]);
    const end = file.position + (complex && kind !== "sparse" ? 2 : 1) * size;
    if (kind === "sparse") await offerSparse(workspace, name, header, await file.take(size));
    if (kind === "dense") {
      await workspace.offer({ name, size: [rows, cols], sparse: false, complex }, async () =>
        fromAllValues(numbersOf({ type, bytes: await file.take(size) }), [rows, cols], "columns", "f64"),
      );
    }
    await file.skipTo(end);
  }
}
