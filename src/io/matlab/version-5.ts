// The format of MATLAB 5, which the versions 6 and 7 kept. Version 7 compresses each variable.

import { canonicalize } from "../../matrix/assemble.js";
import { fromCsc } from "../../matrix/build.js";
import type { Csr } from "../../matrix/csr.js";
import { asFloats } from "../../matrix/floats.js";
import { latin1, zeroEndedText, type ByteStream } from "../byte-stream.js";
import { fromAllValues } from "../dense.js";
import { inflate, type Allowance } from "../gzip.js";
import { DataType, Elements } from "./elements.js";
import { damaged, MAX_DEPTH, MAX_VARIABLES, tooManyVariables, type Workspace } from "./workspace.js";

enum ArrayClass {
  Cell = 1,
  Struct = 2,
  Sparse = 5,
  Single = 7,
  Uint64 = 15,
}

const HEADER_BYTES = 128;
const [COMPLEX, LOGICAL] = [0x800, 0x200];
const MAX_DESCRIPTION_BYTES = 1 << 10;
const MAX_FIELD_NAMES_BYTES = 1 << 22;
/** Cells and structs with more members are passed over: such ones hold records, not the matrix. */
const MAX_MEMBERS = 4096;

/** 1 for the versions 5 to 7, and 2 for 7.3. The text before it is free. */
export function headerVersion(start: Uint8Array): number | undefined {
  const mark = latin1(start.subarray(HEADER_BYTES - 4, HEADER_BYTES));
  return [1, 2].find((version) =>
    [`\0${String.fromCharCode(version)}IM`, `${String.fromCharCode(version)}\0MI`].includes(mark),
  );
}

async function loadSparse(
  elements: Elements,
  end: number,
  [rows, cols]: number[],
  flags: number,
): Promise<Csr> {
  const indices = await elements.next(end);
  const colPtr = elements.numbers(await elements.next(end));
  if (colPtr.length !== cols + 1) throw damaged(`${cols} columns have ${colPtr.length} pointers`);
  // The arrays may have room for more entries than there are.
  const count = Number(colPtr[cols]);
  const rowIdx = elements.numbers(indices, count);
  const data = await elements.next(end);
  // MATLAB writes a byte for each logical value, but calls them doubles.
  const values =
    flags & LOGICAL && data.bytes.length >= count && data.bytes.length <= indices.bytes.length / 4 + 1
      ? data.bytes.subarray(0, count)
      : elements.numbers(data, count);
  return canonicalize(fromCsc({ rows, cols, colPtr, rowIdx, values: asFloats(values, "values", "f64") }));
}

/** Numbers are stored in any type that holds them exactly, whatever their class. */
async function loadDense(elements: Elements, end: number, size: number[], arrayClass: number): Promise<Csr> {
  const values = elements.numbers(await elements.next(end));
  if (values.length !== size[0] * size[1])
    throw damaged(`an array of ${size.join(" × ")} has ${values.length} values`);
  return fromAllValues(values, size, "columns", arrayClass === ArrayClass.Single ? "f32" : "f64");
}

/** The names of what a cell or a struct holds, in the file's order. */
async function memberNames(
  elements: Elements,
  end: number,
  name: string,
  count: number,
  isCell: boolean,
): Promise<string[]> {
  if (count > MAX_MEMBERS) return [];
  if (isCell) return Array.from({ length: count }, (_, index) => `${name}{${index + 1}}`);
  const width = Number(elements.numbers(await elements.next(end, MAX_DESCRIPTION_BYTES), 1)[0]);
  const { bytes } = await elements.next(end, MAX_FIELD_NAMES_BYTES);
  const fields = bytes.length && bytes.length / width;
  if (!Number.isInteger(fields) || fields < 0)
    throw damaged("the names of a struct's fields have no common length");
  return Array.from({ length: count * fields > MAX_MEMBERS ? 0 : count * fields }, (_, index) => {
    const at = (index % fields) * width;
    const place = count > 1 ? `(${Math.floor(index / fields) + 1})` : "";
    return `${name}${place}.${zeroEndedText(bytes.subarray(at, at + Math.min(width, MAX_DESCRIPTION_BYTES)))}`;
  });
}

/** Goes through the arrays of one file, and offers those of numbers. */
class Walk {
  private visited = 0;
  /** Whether more than the description of the present variable was used. */
  private isUsed = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly allowance: Allowance,
  ) {}

  async readFile(file: Elements): Promise<void> {
    for (let variables = 0; await file.hasMore(); variables++) {
      if (variables === MAX_VARIABLES) throw tooManyVariables();
      const { type, size } = await file.tag(Infinity);
      if (type === DataType.Compressed) await this.readCompressed(await file.take(size), file.littleEndian);
      else if (type !== DataType.Array) throw damaged(`a variable has the unknown type ${type}`);
      else {
        const end = file.position + size;
        await this.readArray(file, end, { packed: false, depth: 0 });
        await file.skipTo(end);
      }
    }
  }

  /** A variable that is not wanted is unpacked only as far as its description. */
  private async readCompressed(bytes: Uint8Array, littleEndian: boolean): Promise<void> {
    const stream = inflate(bytes, this.allowance, "a variable of the .mat file");
    try {
      const elements = new Elements(stream, littleEndian);
      const { type, size } = await elements.tag(Infinity);
      if (type !== DataType.Array) throw damaged(`a variable has the unknown type ${type}`);
      this.isUsed = false;
      await this.readArray(elements, elements.position + size, { packed: true, depth: 0 });
      // The checksum comes last.
      if (this.isUsed) await stream.skip();
    } finally {
      await stream.close();
    }
  }

  /** It may stop anywhere before `end`. Only a variable has its name in it; a member is given one. */
  private async readArray(
    elements: Elements,
    end: number,
    place: { packed: boolean; depth: number; name?: string },
  ): Promise<void> {
    if (elements.position === end) return;
    const description = async (): Promise<number[]> =>
      Array.from(
        elements.numbers(await elements.next(end, MAX_DESCRIPTION_BYTES)) as ArrayLike<number>,
        Number,
      );
    const [flags] = await description();
    const arrayClass = flags & 0xff;
    const holdsNumbers = arrayClass >= ArrayClass.Sparse && arrayClass <= ArrayClass.Uint64;
    if (!holdsNumbers && arrayClass !== ArrayClass.Cell && arrayClass !== ArrayClass.Struct) return;
    const size = await description();
    if (size.length < 2 || !size.every((length) => Number.isInteger(length) && length >= 0))
      throw damaged(`an array has the size ${size.join(" × ")}`);
    const ownName = zeroEndedText((await elements.next(end, MAX_DESCRIPTION_BYTES)).bytes);
    const { name = ownName, packed, depth } = place;
    // The state of objects and function handles is kept in a variable without a name.
    if (!name) return;

    if (holdsNumbers) {
      // Octave 7 gives a sparse logical matrix the class of a dense one. Its row indices give it away.
      const sparse =
        arrayClass === ArrayClass.Sparse ||
        ((flags & LOGICAL) !== 0 && (await elements.peekType()) === DataType.Int32);
      return this.workspace.offer({ name, size, sparse, complex: (flags & COMPLEX) !== 0 }, () => {
        if (packed) this.allowance.check(end - elements.position);
        this.isUsed = true;
        return sparse ? loadSparse(elements, end, size, flags) : loadDense(elements, end, size, arrayClass);
      });
    }
    if (depth === MAX_DEPTH) return;
    const count = size.reduce((product, length) => product * length);
    for (const member of await memberNames(elements, end, name, count, arrayClass === ArrayClass.Cell)) {
      if (++this.visited > MAX_VARIABLES / 2) return;
      const { type, size: bytes } = await elements.tag(end);
      if (type !== DataType.Array)
        throw damaged(`a member of a struct or a cell has the unknown type ${type}`);
      const memberEnd = elements.position + bytes;
      await this.readArray(elements, memberEnd, { packed, depth: depth + 1, name: member });
      await elements.skipTo(memberEnd);
    }
  }
}

export async function readVersion5(
  stream: ByteStream,
  workspace: Workspace,
  allowance: Allowance,
): Promise<void> {
  const header = await stream.take(HEADER_BYTES);
  if (headerVersion(header) !== 1) throw damaged("its header gives no version and byte order");
  await new Walk(workspace, allowance).readFile(new Elements(stream, latin1(header).endsWith("IM")));
}
