import type { Csr } from "../matrix/csr.js";
import type { Cut } from "../matrix/cuts.js";
import { bytesOf, type Floats } from "../matrix/floats.js";
import type { Dispatch } from "./dispatch.js";
import { Usage, type Binding, type Buffers } from "./gpu.js";
import { compactSlots, findCutRows } from "./row-tables.js";
import { WORKGROUP, type ProductPipelines } from "./tiling.js";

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
  private readonly hasEmptyRows: boolean;
  /** How many rows the bunches cut, and how many of those are long. */
  private readonly cut: { count: number; long: number };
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
  private readonly cutRows: GPUBuffer;
  /** Of the whole piece: with the sums in `compact`, and with them in the result itself. */
  private readonly spans: Record<"compact" | "inPlace", GPUBuffer>;
  private readonly hostSpan: GPUBuffer;
  private readonly readBack: GPUBuffer;
  private hostDispatch: { x: GPUBuffer; dispatch: Dispatch } | undefined;

  constructor(
    private readonly buffers: Buffers,
    matrix: Csr,
    readonly from: Cut,
    readonly to: Cut,
    private readonly pipelines: ProductPipelines,
  ) {
    const { tile, precision } = pipelines;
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
    this.hasEmptyRows = slots.length > 0;
    const { table, ...cut } = findCutRows(rowPtr, slots, this.bunchEntries);
    this.cut = cut;

    this.rowPtr = buffers.upload("rowPtr", rowPtr);
    this.colIdx = buffers.upload("colIdx", matrix.colIdx.subarray(from.entry, to.entry));
    this.values = buffers.upload("values", matrix.values.subarray(from.entry, to.entry));
    this.slots = buffers.upload("slots", slots);
    this.tileOffsets = buffers.create("tile offsets", 4 * (this.tiles + 1));
    this.compact = buffers.create("compact sums", this.real * this.rows);
    this.synchronizer = buffers.create("synchronizer", carryBytes);
    this.speculator = buffers.create("speculator", speculatorBytes);
    this.cutRows = buffers.upload("cut rows", table);
    const end = { row: from.row + this.rows, entry: to.entry };
    const [compact, inPlace] = [0, from.row].map((sumBase) =>
      buffers.upload("span", this.span(from, end, false, sumBase), Usage.Parameters),
    );
    this.spans = { compact, inPlace };
    this.hostSpan = buffers.create("span", compact.size, Usage.Parameters);
    const readBackBytes = TIMESTAMP_BYTES + speculatorBytes + carryBytes + this.real * this.rows;
    this.readBack = buffers.create("read-back", readBackBytes, Usage.ReadBack);

    const searches = Math.ceil((this.tiles + 1) / WORKGROUP);
    gpu.submit([
      gpu.bind(pipelines.tileOffsets, [compact, this.rowPtr, this.tileOffsets], searches, this.tiles),
    ]);
  }

  setValues(values: Floats): void {
    this.buffers.gpu.write(this.values, values.subarray(this.from.entry, this.to.entry));
  }

  /**
   * Both stages, for a result that stays on the device. `scaling` is left out where y is just A·x and x is elsewhere.
   * Then a piece without dirty tiles writes its sums straight to y, and only the carries remain.
   */
  dispatches(
    x: Binding,
    y: Binding,
    stop: Binding,
    unscaled: GPUBuffer,
    scaling?: GPUBuffer,
  ): { first: Dispatch; rest: Dispatch[] } {
    const { pipelines, cut, rows } = this;
    const { gpu } = this.buffers;
    const isInPlace = !scaling && !this.hasEmptyRows && !this.continuesRow;
    const [span, sums] = isInPlace ? [this.spans.inPlace, y] : [this.spans.compact, this.compact];
    const carriers = cut.long + Math.ceil((cut.count - cut.long) / WORKGROUP);
    const bunches = Math.ceil(this.entries / this.bunchEntries);
    const rest = [
      gpu.bind(pipelines.carries, [span, this.cutRows, this.synchronizer, sums, stop], carriers, bunches),
    ];
    if (!isInPlace) {
      const bindings = [span, this.slots, sums, y, scaling ?? unscaled, stop];
      rest.push(gpu.bind(pipelines.scatter, bindings, Math.ceil(rows / WORKGROUP), rows));
    }
    return { first: this.stageOne(span, x, sums, stop), rest };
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
        this.hostDispatch = { x, dispatch: this.stageOne(this.hostSpan, x, this.compact, stop) };
      gpu.write(this.hostSpan, this.span(from, to, true));
      gpu.submit(
        [{ ...this.hostDispatch.dispatch, workgroups: Math.ceil(bunches / this.pipelines.tile.B) }],
        {
          timestampWrites: clock && {
            querySet: clock.queries,
            beginningOfPassWriteIndex: 0,
            endOfPassWriteIndex: 1,
          },
          before: (encoder) => encoder.clearBuffer(this.speculator, 0, COUNTER_BYTES),
          after: (encoder) => {
            const copy = (source: GPUBuffer, offset: number, start: number, stop: number): void => {
              if (stop > start)
                encoder.copyBufferToBuffer(source, offset, this.readBack, start, stop - start);
            };
            if (clock) {
              encoder.resolveQuerySet(clock.queries, 0, 2, clock.resolved, 0);
              copy(clock.resolved, 0, 0, speculatorAt);
            }
            copy(this.speculator, 0, speculatorAt, carriesAt);
            copy(this.synchronizer, 2 * this.real * firstBunch, carriesAt, sumsAt);
            copy(this.compact, this.real * (from.row - this.from.row), sumsAt, bytes);
          },
        },
      );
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

  private stageOne(span: GPUBuffer, x: Binding, sums: Binding, stop: Binding): Dispatch {
    const { stageOne, tile } = this.pipelines;
    const inputs = [span, this.rowPtr, this.colIdx, this.values, this.tileOffsets, x];
    return this.buffers.gpu.bind(
      stageOne,
      [...inputs, sums, this.synchronizer, this.speculator, stop],
      Math.ceil(this.entries / (this.bunchEntries * tile.B)),
      this.entries + this.rows,
    );
  }

  /** The shaders' `Span`. */
  private span(from: Cut, to: Cut, forHost: boolean, sumBase = 0): Uint32Array {
    const { row, entry } = this.from;
    const range = [from.entry - entry, to.entry - entry, from.row - row, to.row - row];
    const flags = [forHost, this.continuesRow, this.hasEmptyRows].map(Number);
    return Uint32Array.of(...range, row, sumBase, ...flags, this.tileEntries, this.cut.count, this.cut.long);
  }
}

/** What it takes to time a pass on the GPU. */
export interface Clock {
  queries: GPUQuerySet;
  resolved: GPUBuffer;
}
