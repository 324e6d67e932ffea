import type { Csr } from "../matrix/csr.js";
import { cutEvenly, type Cut } from "../matrix/cuts.js";
import { bytesOf, newFloats, type Floats, type Precision } from "../matrix/floats.js";
import type { Tile } from "../matrix/tile.js";
import { allFinished } from "../pending.js";
import type { Dispatch } from "./dispatch.js";
import { Buffers, Usage, type Binding, type Gpu } from "./gpu.js";
import { Piece, type Clock, type StageOneResult } from "./piece.js";
import { pieceCapacity, type ProductPipelines } from "./tiling.js";

/** Why a vector of this length cannot be bound, if it cannot. */
export function vectorObstacle(gpu: Gpu, length: number, precision: Precision): string | undefined {
  const bytes = length * bytesOf(precision);
  if (bytes <= gpu.bindingBytes) return undefined;
  return `a vector of ${length} elements takes ${bytes} bytes, but this device's limit for a binding is ${gpu.bindingBytes}`;
}

/** A matrix on the GPU, in as many pieces as the device's limits need. */
export class GpuMatrix {
  readonly tile: Tile;
  readonly pieces: Piece[] = [];
  readonly precision: Precision;
  /** Settles when the device has accepted or refused the upload. */
  readonly ready: Promise<void>;

  private readonly rows: number;
  private readonly cols: number;
  private readonly buffers: Buffers;
  /** By x and by y: the dispatches of a product without and with scaling. */
  private readonly bound = new WeakMap<GPUBuffer, WeakMap<GPUBuffer, Dispatch[][]>>();
  private x!: GPUBuffer;
  private scaling!: GPUBuffer;
  private unscaled!: GPUBuffer;
  private neverStop!: GPUBuffer;
  private clock: Clock | undefined;

  /** `capacity` lowers the size of a piece below what the device allows. */
  constructor(
    readonly gpu: Gpu,
    matrix: Csr,
    pipelines: ProductPipelines,
    capacity = Infinity,
  ) {
    const { precision } = pipelines;
    [this.tile, this.precision, this.rows, this.cols] = [pipelines.tile, precision, matrix.rows, matrix.cols];
    this.buffers = new Buffers(gpu);

    // A cut may move back by half a part, to the start of a row.
    const work = Math.max(
      1,
      Math.floor(Math.min(capacity, pieceCapacity(gpu, this.tile, precision)) / 1.5) - 4,
    );
    const cuts = cutEvenly(matrix.rowPtr, work);
    this.ready = gpu.checked(() => {
      this.x = this.buffers.create("x", matrix.cols * bytesOf(precision));
      this.scaling = this.buffers.create("scaling", 16, Usage.Parameters);
      this.unscaled = this.buffers.upload("scaling", newFloats(precision, 2).fill(1, 0, 1), Usage.Parameters);
      this.neverStop = this.buffers.create("stop flag", 16, Usage.Parameters);
      for (let index = 1; index < cuts.length; index++) {
        this.pieces.push(new Piece(this.buffers, matrix, cuts[index - 1], cuts[index], pipelines));
      }
    });
  }

  /** Of a whole product. Which tiles are dirty depends on the pattern alone. */
  get tileCounts(): { tiles: number; dirtyTiles: number } {
    return {
      tiles: this.pieces.reduce((sum, piece) => sum + piece.tiles, 0),
      dirtyTiles: this.pieces.reduce((sum, piece) => sum + piece.dirtyTiles, 0),
    };
  }

  setValues(values: Floats): Promise<void> {
    return this.gpu.checked(() => this.pieces.forEach((piece) => piece.setValues(values)));
  }

  /** Sends the x that `runForHost` multiplies. */
  uploadX(x: Floats): Promise<void> {
    return this.gpu.checked(() => this.gpu.write(this.x, x));
  }

  /** Runs stage one between two cuts, and hands over each piece's result. A span without entries has none to run. */
  async runForHost(from: Cut, to: Cut, take: (result: StageOneResult) => void, timed = false): Promise<void> {
    const clock = timed ? this.startClock() : undefined;
    const runs: Promise<void>[] = [];
    for (const piece of this.pieces) {
      const start = later(from, piece.from);
      const end = later(to, piece.to) === to ? piece.to : to;
      if (later(start, end) === start) continue;
      if (end.entry > start.entry) {
        runs.push(piece.runForHost(this.x, this.neverStop, start, end, take, clock));
      } else {
        const none = new Uint32Array(0);
        const sums = new Uint32Array(((end.row - start.row) * bytesOf(this.precision)) / 4);
        take({ from: start, to: end, tiles: 0, sums, speculator: none, synchronizer: none });
      }
    }
    await allFinished(runs);
  }

  /** The dispatches of y = A·x on the device, or with `isScaled` those of the last alpha and beta. x may be y. */
  dispatches(x: GPUBuffer, y: GPUBuffer, isScaled = false, stop: Binding = this.neverStop): Dispatch[] {
    const [input, output] = [this.whole(x, this.cols), this.whole(y, this.rows)];
    const scaling = isScaled ? this.scaling : x === y ? this.unscaled : undefined;
    const parts = this.pieces.map((piece) => piece.dispatches(input, output, stop, this.unscaled, scaling));
    // Stage one reads all of x before stage two writes y.
    return [...parts.map(({ first }) => first), ...parts.flatMap(({ rest }) => rest)];
  }

  /** Submits y = alpha·A·x + beta·y. It settles when the device has accepted that, which is before it has run. */
  runOnDevice(x: GPUBuffer, y: GPUBuffer, alpha: number, beta: number): Promise<void> {
    const { gpu, bound } = this;
    const isScaled = alpha !== 1 || beta !== 0;
    const byY = bound.get(x) ?? new WeakMap<GPUBuffer, Dispatch[][]>();
    const known = byY.get(y) ?? [];
    bound.set(x, byY.set(y, known));
    const submitted = gpu.checked(() => {
      // The shader knows a zero by its bits, so -0 must become 0.
      if (isScaled)
        gpu.write(
          this.scaling,
          newFloats(this.precision, 2)
            .fill(alpha || 0)
            .fill(beta || 0, 1),
        );
      gpu.submitAll((known[Number(isScaled)] ??= this.dispatches(x, y, isScaled)));
    });
    return submitted.catch((error: unknown) => {
      byY.delete(y);
      throw error;
    });
  }

  dispose(): void {
    this.buffers.dispose();
    this.clock?.queries.destroy();
  }

  private whole(buffer: GPUBuffer, length: number): GPUBufferBinding {
    return length > 0 ? { buffer, size: length * bytesOf(this.precision) } : { buffer };
  }

  private startClock(): Clock | undefined {
    const { device } = this.gpu;
    if (!device.features.has("timestamp-query")) return undefined;
    return (this.clock ??= {
      queries: device.createQuerySet({ label: "segsum clock", type: "timestamp", count: 2 }),
      resolved: this.buffers.create("timestamps", 16, Usage.QueryResolve | Usage.CopySource),
    });
  }
}

/** The first cut, unless the second one is further on. */
function later(first: Cut, second: Cut): Cut {
  return second.row + second.entry > first.row + first.entry ? second : first;
}
