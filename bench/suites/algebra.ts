// The matrix functions and the assembler, beside SciPy. Both sides run on one thread.

import { add, createAssembler, multiply, submatrix, transpose, type Csr } from "segsum";
import { geometricMean } from "../../src/statistics.js";
import type { Peers } from "../peers/peer.js";
import type { Cell, Table } from "../report/table.js";
import { realSubjects, type Findings, type Setting } from "../suite.js";
import { compare, STANDARD, timed } from "../timing.js";

/** A product with more terms than these can take seconds on either side. */
const MOST_TERMS = 4e7;
/** The assembled mesh has so many elements along each side. */
const SIDE = 1000;
// prettier-ignore
const ELEMENT = Float64Array.of(4, -1, -2, -1, -1, 4, -1, -2, -2, -1, 4, -1, -1, -2, -1, 4);

/** As in peer.py: a matrix is checked by its product with this vector. */
function imageOf({ rows, rowPtr, colIdx, values }: Csr): { sums: Float64Array; sizes: Float64Array } {
  const [sums, sizes] = [new Float64Array(rows), new Float64Array(rows)];
  for (let row = 0; row < rows; row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      const term = values[entry] * (1 + (colIdx[entry] % 7) / 8);
      sums[row] += term;
      sizes[row] += Math.abs(term);
    }
  }
  return { sums, sizes };
}

/** The milliseconds of ours and of SciPy's, after a check that they agree. */
async function race(peers: Peers, name: string, work: () => Csr, method = STANDARD): Promise<number[]> {
  const [peer] = await peers.contenders([`SciPy-${name}`], 1);
  if (!peer) return [NaN, NaN];
  await peer.time(1);
  const [theirs, { sums, sizes }] = [(await peer.result?.()) ?? [], imageOf(work())];
  if (
    theirs.length !== sums.length ||
    sums.some((sum, row) => !(Math.abs(sum - theirs[row]) <= 1e-9 * sizes[row]))
  )
    throw new Error(`${name} differs from SciPy's`);
  const ms = await compare([{ name, time: timed(work) }, peer], method);
  return [ms[name], ms[peer.name]];
}

function allButEachSeventh(count: number): Uint32Array {
  return new Uint32Array(count).map((_, index) => index).filter((index) => index % 7 > 0);
}

async function functions(setting: Setting): Promise<Table> {
  const { peers } = setting;
  const rows: [string, ...number[]][] = [];
  for await (const { name, matrix } of realSubjects(setting)) {
    peers.setProblem(matrix, new Float64Array(matrix.cols));
    const flipped = transpose(matrix);
    const terms = matrix.colIdx.reduce(
      (sum, column) => sum + flipped.rowPtr[column + 1] - flipped.rowPtr[column],
      0,
    );
    const [keptRows, keptCols] = [matrix.rows, matrix.cols].map(allButEachSeventh);
    const speed = async (what: string, work: () => Csr): Promise<number> =>
      race(peers, what, work).then(([ours, theirs]) => theirs / ours);
    rows.push([
      name,
      matrix.rows === matrix.cols ? await speed("add", () => add(matrix, flipped)) : NaN,
      terms <= MOST_TERMS ? await speed("multiply", () => multiply(matrix, flipped)) : NaN,
      await speed("submatrix", () => submatrix(matrix, keptRows, keptCols)),
    ]);
  }
  const columns = [1, 2, 3].map((column) => rows.map((row) => row[column] as number).filter(Number.isFinite));
  const summary: Cell[][] = [
    ["geometric mean", ...columns.map(geometricMean)],
    ["worst", ...columns.map((speeds) => Math.min(...speeds))],
  ];
  return {
    title: "Times as fast as SciPy: A + Aᵀ, A·Aᵀ, and A without each seventh row and column",
    header: ["matrix", "add", "multiply", "submatrix"],
    rows: rows.length > 0 ? [...rows, ...summary] : [],
  };
}

async function assembly({ peers }: Setting): Promise<Table> {
  const [elements, nodes] = [SIDE * SIDE, (SIDE + 1) ** 2];
  const corners = new Uint32Array(4 * elements).map((_, index) => {
    const first = (index >> 2) + Math.floor((index >> 2) / SIDE);
    return first + [0, 1, SIDE + 2, SIDE + 1][index & 3];
  });
  // SciPy gets the mesh as a matrix with a row for each element, and makes its triplets before it is timed.
  const rowPtr = new Uint32Array(elements + 1).map((_, element) => 4 * element);
  const mesh = {
    rows: elements,
    cols: nodes,
    rowPtr,
    colIdx: corners,
    values: new Float64Array(corners.length),
  };
  peers.setProblem(
    mesh,
    new Float64Array(nodes).map((_, index) => ELEMENT[index] ?? 0),
  );

  const kept = createAssembler({ rows: nodes, cols: nodes });
  const assemble = (assembler = createAssembler({ rows: nodes, cols: nodes })): Csr => {
    const own = new Uint32Array(4);
    for (let element = 0; element < elements; element++) {
      for (let corner = 0; corner < 4; corner++) own[corner] = corners[4 * element + corner];
      assembler.addBlock(own, own, ELEMENT);
    }
    return assembler.finish();
  };
  const rows: Cell[][] = [];
  for (const [name, work] of [
    ["first", () => assemble()],
    ["repeated", () => assemble(kept)],
  ] as const) {
    const [ours, theirs] = await race(peers, "assemble", work, { ...STANDARD, rounds: 5 });
    rows.push([name, ours, theirs, theirs / ours]);
  }
  return {
    title: "A million 4 × 4 blocks, beside coo_matrix(...).tocsr() of the same triplets",
    header: ["assembly", "ms", "SciPy, ms", "times as fast"],
    rows,
  };
}

export async function algebra(setting: Setting): Promise<Findings> {
  return {
    tables: [await functions(setting), ...(setting.match.test("assembly") ? [await assembly(setting)] : [])],
  };
}
