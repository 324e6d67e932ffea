import type { Csr } from "../matrix/csr.js";
import type { Cut } from "../matrix/cuts.js";
import { bytesOf, type Floats, type Precision } from "../matrix/floats.js";
import type { Tile } from "../matrix/tile.js";
import { Usage, type Binding, type Buffers, type Dispatch } from "./gpu.js";
import { stagePipeline, WORKGROUP } from "./tiling.js";

/** What stage one gave for a span of the matrix. The views are good only during the call that hands them over. */
export interface StageOneResult {
  from: Cut;
  to: Cut;
  tiles: number;
  /** The sums for the rows from `from.row`, still compact in dirty tiles. */
  sums: Uint32Array;
  /** The first and the end row of each dirty tile. */
  speculator: Uint32Array;
  /** One carry for each bunch. */
  synchronizer: Uint32Array;
  /** The time in the compute pass, by the GPU's own clock, where that was asked for and is known. */
  deviceMs?: number;
}

/** The dirty counter, padded to the alignment of the entries behind it. */
const COUNTER_BYTES = 8;
const TIMESTAMP_BYTES = 16;

/** A part of a matrix that fits the device's limits, on the device, as a CSR matrix of its own. */
export class Piece {
  readonly entries: number;
  readonly tiles: number;
  /** With the unfinished last row, if there is one. */
  private readonly rows: number;
  private readonly real: number;
  private readonly tileEntries: number;
  private readonly bunchEntries: number;
  private readonly continuesRow: boolean;
  /** How many tiles of the whole piece are dirty. */
  readonly dirtyTiles: number;

  private readonly rowPtr: GPUBuffer;
  private readonly colIdx: GPUBuffer;
  private readonly values: GPUBuffer;
  private readonly tileOffsets: GPUBuffer;
  private readonly compact: GPUBuffer;
  private readonly synchronizer: GPUBuffer;
  private readonly speculator: GPUBuffer;
  private readonly slots: GPUBuffer;
  private readonly wholeSpan: GPUBuffer;
  private readonly hostSpan: GPUBuffer;
  private readonly readBack: GPUBuffer;
  private hostDispatch: { x: GPUBuffer; dispatch: Dispatch } | undefined;

  constructor(
    private readonly buffers: Buffers,
    matrix: Csr,
    readonly from: Cut,
    readonly to: Cut,
    private readonly tile: Tile,
    private readonly precision: Precision,
  ) {
    const { gpu } = buffers;
    this.real = bytesOf(precision);
    this.entries = to.entry - from.entry;
    this.rows = to.row - from.row + Number(to.entry > matrix.rowPtr[to.row]);
    this.continuesRow = from.entry > matrix.rowPtr[from.row];
    this.tileEntries = tile.T * tile.W;
    this.bunchEntries = this.tileEntries * tile.S;
    this.tiles = Math.ceil(this.entries / this.tileEntries);
    const carryBytes = 2 * this.real * Math.ceil(this.entries / this.bunchEntries);
    const speculatorBytes = COUNTER_BYTES + 8 * this.tiles;

    const rowPtr = new Uint32Array(this.rows + 1);
    for (let row = 1; row <= this.rows; row++)
      rowPtr[row] = Math.min(matrix.rowPtr[from.row + row], to.entry) - from.entry;
    const { slots, dirtyTiles } = compactSlots(rowPtr, this.tileEntries);
    this.dirtyTiles = dirtyTiles;

    this.rowPtr = buffers.upload("rowPtr", rowPtr);
    this.colIdx = buffers.upload("colIdx", matrix.colIdx.subarray(from.entry, to.entry));
    this.values = buffers.upload("values", matrix.values.subarray(from.entry, to.entry));
    this.slots = buffers.upload("slots", slots);
    this.tileOffsets = buffers.create("tile offsets", 4 * (this.tiles + 1));
    this.compact = buffers.create("compact sums", this.real * this.rows);
    this.synchronizer = buffers.create("synchronizer", carryBytes);
    this.speculator = buffers.create("speculator", speculatorBytes);
    const whole = this.span(from, { row: from.row + this.rows, entry: to.entry }, false, slots.length > 0);
    this.wholeSpan = buffers.upload("span", whole, Usage.Parameters);
    this.hostSpan = buffers.create("span", whole.byteLength, Usage.Parameters);
    const readBackBytes = TIMESTAMP_BYTES + speculatorBytes + carryBytes + this.real * this.rows;
    this.readBack = buffers.create("read-back", readBackBytes, Usage.ReadBack);

    const search = stagePipeline(gpu, "tile-offsets", tile, precision);
    gpu.submit([
      gpu.bind(
        search,
        [this.wholeSpan, this.rowPtr, this.tileOffsets],
        Math.ceil((this.tiles + 1) / WORKGROUP),
      ),
    ]);
  }

  setValues(values: Floats): void {
    this.buffers.gpu.write(this.values, values.subarray(this.from.entry, this.to.entry));
  }

  /** Stage one of the whole piece, for a result that stays on the device. */
  stageOne(x: GPUBufferBinding, stop: Binding, span = this.wholeSpan): Dispatch {
    const { gpu } = this.buffers;
    const inputs = [span, this.rowPtr, this.colIdx, this.values, this.tileOffsets, x];
    return gpu.bind(
      stagePipeline(gpu, "stage-one", this.tile, this.precision),
      [...inputs, this.compact, this.synchronizer, this.speculator, stop],
      Math.ceil(this.entries / (this.bunchEntries * this.tile.B)),
    );
  }

  stageTwo(y: GPUBufferBinding, scaling: GPUBuffer, stop: Binding): Dispatch {
    const { gpu } = this.buffers;
    return gpu.bind(
      stagePipeline(gpu, "stage-two", this.tile, this.precision),
      [this.wholeSpan, this.rowPtr, this.compact, this.synchronizer, this.slots, y, scaling, stop],
      Math.ceil(this.rows / WORKGROUP),
    );
  }

  /** Stage one of a span with entries, in one submit and one read-back. */
  runForHost(
    x: GPUBuffer,
    stop: GPUBuffer,
    from: Cut,
    to: Cut,
    take: (result: StageOneResult) => void,
    clock?: Clock,
  ): Promise<void> {
    const { gpu } = this.buffers;
    const first = from.entry - this.from.entry;
    const end = to.entry - this.from.entry;
    const tiles = Math.ceil(end / this.tileEntries) - Math.floor(first / this.tileEntries);
    const firstBunch = Math.floor(first / this.bunchEntries);
    const bunches = Math.ceil(end / this.bunchEntries) - firstBunch;

    const speculatorAt = TIMESTAMP_BYTES;
    const carriesAt = speculatorAt + COUNTER_BYTES + 8 * tiles;
    const sumsAt = carriesAt + 2 * this.real * bunches;
    const bytes = sumsAt + this.real * (to.row - from.row);

    const submitted = gpu.checked(() => {
      if (this.hostDispatch?.x !== x)
        this.hostDispatch = { x, dispatch: this.stageOne({ buffer: x }, stop, this.hostSpan) };
      gpu.write(this.hostSpan, this.span(from, to, true));
      gpu.submit([{ ...this.hostDispatch.dispatch, workgroups: Math.ceil(bunches / this.tile.B) }], {
        timestampWrites: clock && {
          querySet: clock.queries,
          beginningOfPassWriteIndex: 0,
          endOfPassWriteIndex: 1,
        },
        before: (encoder) => encoder.clearBuffer(this.speculator, 0, COUNTER_BYTES),
        after: (encoder) => {
          const copy = (source: GPUBuffer, offset: number, start: number, stop: number): void => {
            if (stop > start) encoder.copyBufferToBuffer(source, offset, this.readBack, start, stop - start);
          };
          if (clock) {
            encoder.resolveQuerySet(clock.queries, 0, 2, clock.resolved, 0);
            copy(clock.resolved, 0, 0, speculatorAt);
          }
          copy(this.speculator, 0, speculatorAt, carriesAt);
          copy(this.synchronizer, 2 * this.real * firstBunch, carriesAt, sumsAt);
          copy(this.compact, this.real * (from.row - this.from.row), sumsAt, bytes);
        },
      });
    });
    return gpu.read(this.readBack, bytes, submitted, (data) => {
      const words = new Uint32Array(data);
      const [began, ended] = clock ? new BigUint64Array(data, 0, 2) : [0n, 0n];
      take({
        from,
        to,
        tiles,
        speculator: new Uint32Array(data, speculatorAt + COUNTER_BYTES, 2 * words[speculatorAt / 4]),
        synchronizer: words.subarray(carriesAt / 4, sumsAt / 4),
        sums: words.subarray(sumsAt / 4),
        deviceMs: ended > began ? Number(ended - began) / 1e6 : undefined,
      });
    });
  }

  /** The shaders' `Span`. */
  private span(from: Cut, to: Cut, forHost: boolean, hasEmptyRows = false): Uint32Array {
    const { row, entry } = this.from;
    const flags = [forHost, this.continuesRow, hasEmptyRows].map(Number);
    return Uint32Array.of(from.entry - entry, to.entry - entry, from.row - row, to.row - row, row, ...flags);
  }
}

/** What it takes to time a pass on the GPU. */
export interface Clock {
  queries: GPUQuerySet;
  resolved: GPUBuffer;
}

/** Where stage one stores each row's sum, which depends on rowPtr alone. Without empty rows the table is empty. */
function compactSlots(rowPtr: Uint32Array, tileEntries: number): { slots: Uint32Array; dirtyTiles: number } {
  const rows = rowPtr.length - 1;
  let slots = new Uint32Array(0);
  let dirtyTiles = 0;
  let tileEnd = 0;
  let slot = 0;
  let dirty = false;
  for (let row = 0; row < rows; row++) {
    const end = rowPtr[row + 1];
    if (end > tileEnd || row === 0) {
      tileEnd = Math.max(Math.ceil(end / tileEntries), 1) * tileEntries;
      slot = row;
      dirty = false;
    }
    if (end > rowPtr[row]) {
      if (slots.length > 0) slots[row] = slot;
      slot++;
    } else if (!dirty) {
      if (slots.length === 0) slots = new Uint32Array(rows).map((_, earlier) => earlier);
      dirty = true;
      dirtyTiles++;
    }
  }
  return { slots, dirtyTiles: rowPtr[rows] > 0 ? dirtyTiles : 0 };
}
