// What scipy.sparse.save_npz writes, and dense NumPy arrays.

import { show } from "../errors.js";
import { assemble } from "../matrix/assemble.js";
import { fromCsc, fromTriplets } from "../matrix/build.js";
import { checkSize, csr, type Csr } from "../matrix/csr.js";
import { asFloats, precisionOf, type Floats, type Numbers } from "../matrix/floats.js";
import { latin1 } from "./byte-stream.js";
import { fromAllValues } from "./dense.js";
import { Entries } from "./entries.js";
import { numbersOf, readNpy, type NumpyArray } from "./npy.js";
import { blamingFile, malformed, unsupported } from "./problems.js";
import type { Member } from "./zip.js";

/** The values of an array in C order, after a check of its dimensions. */
function valuesOf(array: NumpyArray, name: string, dimensions: number[]): Floats {
  const { shape } = array;
  if (!dimensions.includes(shape.length))
    throw malformed(`${name} has ${shape.length} dimensions, but must have ${dimensions.join(" or ")}`);
  const values = asFloats(numbersOf(array), name);
  if (!array.fortran) return values;
  return values.map((_, index) => {
    let place = 0;
    for (const size of shape.toReversed())
      [place, index] = [place * size + (index % size), Math.floor(index / size)];
    return values[place];
  });
}

function matrixOf(entries: Entries, rows: number, cols: number, like: Floats): Csr {
  const triplets = entries.triplets(rows, cols);
  return assemble({ ...triplets, values: asFloats(triplets.values, "data", precisionOf(like)) });
}

/** A one-dimensional array is a column. */
export function fromDenseArray(array: NumpyArray): Csr {
  const values = valuesOf({ ...array, fortran: false }, "the array", [1, 2]);
  const [rows, cols = 1] = array.shape;
  return fromAllValues(values, [rows, cols], array.fortran ? "columns" : "rows");
}

function fromBlocks(rows: number, cols: number, data: NumpyArray, rowPtr: Numbers, colIdx: Numbers): Csr {
  const values = valuesOf(data, "data", [3]);
  const [count, height, width] = data.shape;
  if (rows % height !== 0 || cols % width !== 0)
    throw malformed(`blocks of ${height} × ${width} do not fill a matrix of ${rows} × ${cols}`);
  const blocks = csr({
    rows: rows / height,
    cols: cols / width,
    rowPtr,
    colIdx,
    values: new Float32Array(count),
  });
  const entries = new Entries(values.length, true);
  for (let row = 0; row < blocks.rows; row++) {
    for (let block = blocks.rowPtr[row]; block < blocks.rowPtr[row + 1]; block++) {
      for (let place = 0; place < height * width; place++) {
        entries.add(
          row * height + Math.floor(place / width),
          blocks.colIdx[block] * width + (place % width),
          values[entries.count],
        );
      }
    }
  }
  return matrixOf(entries, rows, cols, values);
}

/** Element j of a diagonal lies in column j. Zeros there are mostly padding, and are left out. */
function fromDiagonals(rows: number, cols: number, data: NumpyArray, offsets: Floats): Csr {
  const values = valuesOf(data, "data", [2]);
  const [count, length] = data.shape;
  if (offsets.length !== count || !offsets.every(Number.isInteger))
    throw malformed(`offsets must be ${count} whole numbers, one for each diagonal`);
  const entries = new Entries(values.length);
  values.forEach((value, index) => {
    const column = index % length;
    const row = column - offsets[Math.floor(index / length)];
    if (value !== 0 && row >= 0 && row < rows && column < cols) entries.add(row, column, value);
  });
  return matrixOf(entries, rows, cols, values);
}

async function readSparse(members: Member[]): Promise<Csr> {
  const find = (name: string): Member | undefined => members.find((member) => member.name === `${name}.npy`);
  const array = (name: string): Promise<NumpyArray> => {
    const member = find(name);
    if (!member)
      throw malformed(`the .npz file has no array named "${name}", which scipy.sparse.save_npz writes`);
    return readNpy(member.open());
  };
  const list = async (name: string): Promise<Numbers> => numbersOf(await array(name));

  // Bytes, or four bytes for each character.
  const format = latin1((await array("format")).bytes.subarray(0, 64)).replaceAll("\0", "");
  const shape = valuesOf(await array("shape"), "shape", [1]);
  if (shape.length !== 2)
    throw unsupported(`sparse arrays of ${shape.length} dimensions are`, "reshape it to two");
  const [rows, cols] = shape;
  checkSize(rows, cols, 0);
  const data = await array("data");
  switch (format) {
    case "csr":
      return csr({
        rows,
        cols,
        rowPtr: await list("indptr"),
        colIdx: await list("indices"),
        values: valuesOf(data, "data", [1]),
      });
    case "csc":
      return fromCsc({
        rows,
        cols,
        colPtr: await list("indptr"),
        rowIdx: await list("indices"),
        values: valuesOf(data, "data", [1]),
      });
    case "coo": {
      const values = valuesOf(data, "data", [1]);
      const coords = find("coords") && valuesOf(await array("coords"), "coords", [2]);
      const [rowIdx, colIdx] = coords
        ? [coords.subarray(0, values.length), coords.subarray(values.length)]
        : [await list("row"), await list("col")];
      return fromTriplets({ rows, cols, rowIdx, colIdx, values });
    }
    case "bsr":
      return fromBlocks(rows, cols, data, await list("indptr"), await list("indices"));
    case "dia":
      return fromDiagonals(rows, cols, data, valuesOf(await array("offsets"), "offsets", [1]));
    default:
      throw unsupported(`the sparse format ${show(format)} is`, "save it after tocsr()");
  }
}

export function readNpz(members: Member[]): Promise<Csr> {
  return blamingFile("in the .npz file", () => readSparse(members));
}
