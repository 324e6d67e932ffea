// A small product with an exact answer. Drivers have been known to compile valid shaders wrongly, without a word.

import { timesVector } from "../matrix/algebra.js";
import type { Csr } from "../matrix/csr.js";
import { newFloats, type Floats } from "../matrix/floats.js";
import { allFinished } from "../pending.js";
import { GpuMatrix } from "./gpu-matrix.js";
import { kernelFault } from "./faults.js";
import { Buffers, Usage, type Gpu } from "./gpu.js";
import type { StageOneResult } from "./piece.js";
import { LONG_ROW_BUNCHES, type ProductPipelines } from "./tiling.js";

const COLUMNS = 61;
/** With the numbers below, every sum of so many terms is exact in f32. */
const MOST_ENTRIES = 12_000;
const LENGTHS = [1, 3, 2, 9, 1, 1, 30, 5, 0, 4, 70, 2, 17];

/** Rows of many lengths across two workgroups, some empty ones, and one that spans many bunches. */
function testMatrix({ tile: { T, W, S, B }, precision }: ProductPipelines): Csr {
  const starts = [0];
  const addRow = (length: number): number => starts.push(starts[starts.length - 1] + length);
  const enough = Math.min(T * W * S * (B + 1), MOST_ENTRIES);
  for (let row = 0; row < LENGTHS.length || starts[row] < enough; row++)
    addRow(LENGTHS[row % LENGTHS.length]);
  addRow(Math.min(T * W * S * (LONG_ROW_BUNCHES + 1), MOST_ENTRIES));
  addRow(3);
  const entries = starts[starts.length - 1];
  // An f64 has bits in both of its words.
  const unit = precision === "f32" ? 1 : 1 + 2 ** -30;
  return {
    rows: starts.length - 1,
    cols: COLUMNS,
    rowPtr: Uint32Array.from(starts),
    colIdx: new Uint32Array(entries).map((_, entry) => (entry * 37) % COLUMNS),
    values: newFloats(precision, entries).map((_, entry) => unit * ((entry % 7) - 2.5)),
  };
}

/** Stage two, written plainly. */
function finishOnHost({ rowPtr, values }: Csr, { sums, speculator, synchronizer }: StageOneResult): Floats {
  const Kind = values instanceof Float32Array ? Float32Array : Float64Array;
  const [compact, carries] = [sums, synchronizer].map((words) => new Kind(words.slice().buffer));
  const y = compact.slice();
  for (let entry = 0; entry < speculator.length; entry += 2)
    for (let row = speculator[entry], slot = row; row < Math.min(speculator[entry + 1], y.length); row++)
      y[row] = rowPtr[row + 1] > rowPtr[row] ? compact[slot++] : 0;
  for (let bunch = 0; 2 * bunch < carries.length; bunch++) {
    const row = synchronizer[(bunch * Kind.BYTES_PER_ELEMENT) / 2];
    if (row < y.length) y[row] += carries[2 * bunch + 1];
  }
  return y;
}

/** Runs both routes, for the host and on the device, with one wait. It rejects if either is wrong. */
export async function checkProduct(gpu: Gpu, pipelines: ProductPipelines): Promise<void> {
  const matrix = testMatrix(pipelines);
  const { rows, values } = matrix;
  const x = newFloats(pipelines.precision, COLUMNS).map((_, column) => 1 + (column % 5));
  const [forHost, onDevice] = [0, 1].map(() => newFloats(pipelines.precision, rows).fill(1));
  const loaded = new GpuMatrix(gpu, matrix, pipelines);
  const buffers = new Buffers(gpu);
  try {
    const creating = gpu.checked(() => [
      buffers.upload("test x", x),
      buffers.upload("test y", onDevice),
      buffers.create("test read-back", onDevice.byteLength, Usage.ReadBack),
    ]);
    const [[input, output, readBack]] = await Promise.all([creating, loaded.ready]);
    const end = { row: rows, entry: values.length };
    await allFinished([
      loaded.uploadX(x),
      loaded.runForHost({ row: 0, entry: 0 }, end, (result) => forHost.set(finishOnHost(matrix, result))),
      loaded.runOnDevice(input, output, 2, -3),
      gpu.download(output, readBack, onDevice.byteLength, (data) =>
        new Uint8Array(onDevice.buffer).set(new Uint8Array(data)),
      ),
    ]);
  } finally {
    loaded.dispose();
    buffers.dispose();
  }
  const expected = timesVector(matrix, Float64Array.from(x));
  const wrong = expected.filter((sum, row) => forHost[row] !== sum || onDevice[row] !== 2 * sum - 3).length;
  if (wrong > 0) throw kernelFault(`a test product came out wrong in ${wrong} of ${rows} rows`);
}
