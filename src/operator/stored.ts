import { HeapMatrix } from "../cpu/heap-matrix.js";
import { HeapVector, type F64Vector } from "../cpu/heap-vector.js";
import { Arena } from "../cpu/heap.js";
import { LEAST_SAVING, Renumbering } from "../cpu/renumbering.js";
import { findFixedRows, measureAsymmetry, surveyRows } from "../cpu/survey.js";
import { EngineExecutor } from "../engine/executor.js";
import { runTaskNow, yieldToEventLoop, type Checkpoint } from "../engine/tasks.js";
import { LoadedMatrix } from "../engine/loaded-matrix.js";
import type { Runtime } from "../engine/runtime.js";
import { transposeUnchecked } from "../matrix/assemble.js";
import { findBlockSize } from "../matrix/block-size.js";
import type { Csr, CsrInput } from "../matrix/csr.js";
import type { Precision } from "../matrix/floats.js";
import { commonSign, noteOnEmptySide, SYMMETRIC } from "../matrix/properties.js";
import { wait, type Task } from "../pending.js";
import type { Placement } from "../program/program.js";
import type { MatrixMap } from "../program/recorder.js";

interface RowFacts {
  diagonal: Float64Array;
  weights: F64Vector;
  spread: number;
}

/** With more entries, the properties of a matrix are found on the workers, before they are asked for. */
const LARGE = 500_000;
/** A renumbered copy is only a saving. So it is made only where so many would fit, which leaves room for any preconditioner. */
const ROOM_TO_RENUMBER = 8;

/** A matrix with known entries that do not change: its properties, and its copies for each precision and device. */
export class StoredMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly runtime: Runtime;
  readonly hasTranspose = true;
  /** Set on a copy in another numbering than the caller's. */
  renumbering: Renumbering | undefined;

  private readonly copies = new Map<string, LoadedMatrix>();
  private readonly known: {
    sign?: number;
    blockSize?: number;
    asymmetry?: number;
    emptySide?: string[];
    plain?: HeapMatrix;
    rows?: RowFacts;
  } = {};
  private readonly arena: Arena;
  private releasesSource = false;

  /** `mayPack` says that the source is not an operator of the caller's. */
  constructor(
    readonly source: LoadedMatrix,
    private readonly mayPack: boolean,
  ) {
    ({ rows: this.rows, cols: this.cols } = source.cpu);
    this.runtime = source.runtime;
    this.arena = new Arena(this.runtime.heap);
  }

  get stored(): this {
    return this;
  }

  get entries(): number {
    return this.source.cpu.entries;
  }

  get longestRow(): number {
    const { rowPtr } = this.source.cpu;
    let longest = 0;
    for (let row = 0; row < this.rows; row++) longest = Math.max(longest, rowPtr[row + 1] - rowPtr[row]);
    return longest;
  }

  /** The unknowns at each node, as far as the pattern shows them. */
  get blockSize(): number {
    return (this.known.blockSize ??= this.rows === this.cols ? this.withCsr(findBlockSize) : 1);
  }

  get precision(): Precision {
    return this.source.cpu.precision;
  }

  get diagonal(): Float64Array {
    return this.rowFacts.diagonal;
  }

  get diagonalSign(): number {
    return (this.known.sign ??= commonSign(this.diagonal));
  }

  /** Up to the rounding errors of an assembly. */
  get symmetric(): boolean {
    return this.isSymmetricWithin(SYMMETRIC[this.source.cpu.precision]);
  }

  /** One note or none. */
  get notesOnEmptySide(): string[] {
    if (this.symmetric) return [];
    return (this.known.emptySide ??= [this.withCsr(noteOnEmptySide) ?? []].flat());
  }

  isSymmetricWithin(tolerance: number): boolean {
    if (this.known.asymmetry === undefined) runTaskNow(this.survey(false, true, false));
    return (this.known.asymmetry as number) <= tolerance;
  }

  /** The same as `inF64`, with any copy kept. Ask again after the matrix may have been packed. */
  get plain(): HeapMatrix {
    const { cpu } = this.source;
    return cpu.precision === "f64" && !cpu.packed
      ? this.inF64(this.arena)
      : (this.known.plain ??= this.inF64(this.arena));
  }

  /** 1 over each row's largest magnitude. */
  get rowWeights(): F64Vector {
    return this.rowFacts.weights;
  }

  /** The ratio of the largest row to the smallest. */
  get rowSpread(): number {
    return this.rowFacts.spread;
  }

  *isSymmetric(): Task<boolean> {
    if (this.entries > LARGE) yield* this.survey(true, true);
    return this.symmetric;
  }

  /** Keeps a large matrix from holding up the calling thread when it is first asked about its rows. */
  *lookAhead(): Task {
    if (this.entries > LARGE) yield* this.survey(true, false);
  }

  /** A byte for each row that says whether it only fixes its unknown. Undefined unless some do, and the rest is symmetric. */
  *fixedRowsOfSymmetric(): Task<Uint8Array | undefined> {
    const { runtime, rows, diagonal, rowWeights } = this;
    const temporary = new Arena(runtime.heap);
    try {
      const matrix = this.known.plain ?? this.inF64(temporary);
      const isFixed = findFixedRows(temporary, matrix, diagonal, rowWeights);
      if (!isFixed) return undefined;
      const executor = new EngineExecutor(runtime, () => yieldToEventLoop(runtime));
      const asymmetry = yield* measureAsymmetry(executor, temporary, matrix, this.entries > LARGE, isFixed);
      return asymmetry <= SYMMETRIC[this.precision]
        ? new Uint8Array(runtime.heap.memory.buffer, isFixed, rows).slice()
        : undefined;
    } finally {
      temporary.dispose();
    }
  }

  withCsr<T>(use: (matrix: Csr) => T): T {
    return this.source.cpu.withCsr(use);
  }

  /** A copy outside Wasm memory, in f64. */
  toCsr(): Csr {
    return this.source.cpu.toCsr();
  }

  /** As f64 CSR in Wasm memory, to be read only. Where that takes a copy, `arena` owns it. */
  inF64(arena: Arena): HeapMatrix {
    const { cpu } = this.source;
    if (cpu.precision === "f64") return cpu.unpacked(arena);
    return arena.own(cpu.withCsr((matrix) => HeapMatrix.copyOf(arena.heap, matrix, "f64")));
  }

  /**
   * Takes over another matrix, such as a coarse level, to multiply it with the same tile and schedule. With `isSymmetric`
   * it passes every test of symmetry.
   */
  companion(matrix: HeapMatrix, isSymmetric = false): StoredMatrix {
    const companion = new StoredMatrix(
      this.load(matrix, { precision: matrix.precision, withGpu: false }),
      true,
    );
    companion.releasesSource = true;
    if (isSymmetric) companion.known.asymmetry = 0;
    return companion;
  }

  /** A copy in a numbering that suits the cache, where that pays. The caller owns it. */
  *renumbered(checkpoint: Checkpoint, blockSize?: number): Task<StoredMatrix | undefined> {
    const { runtime, source, known } = this;
    const { heap } = runtime;
    const { cpu } = source;
    const isWanted = cpu.renumbering || (this.mayPack && Renumbering.mayServe(cpu));
    if (!isWanted || !heap.hasRoomFor(ROOM_TO_RENUMBER * 12 * cpu.work)) return undefined;
    const executor = new EngineExecutor(runtime, checkpoint);
    const temporary = new Arena(heap);
    try {
      const plain = cpu.unpacked(temporary);
      const renumbering = yield* Renumbering.find(executor, plain, LEAST_SAVING.once, blockSize);
      if (!renumbering) return undefined;
      const arrays = yield* temporary.own(renumbering).applyTo(executor, temporary, plain);
      const copy = this.companion(temporary.handOver(arrays));
      copy.renumbering = copy.arena.own(temporary.handOver(renumbering));
      copy.known.asymmetry = known.asymmetry;
      return copy;
    } finally {
      temporary.dispose();
    }
  }

  *map(placement: Placement, transposed = false): Task<MatrixMap> {
    const matrix = yield* this.copyFor(placement, transposed);
    const withGpu = placement.withGpu && matrix.gpu !== undefined;
    return { kind: "matrix", matrix, withGpu, mayPack: this.mayPack || matrix !== this.source };
  }

  /** Lets the caller's operator tell of products that ran on a copy of it. */
  reportLastRun(operator = this.source): void {
    for (const copy of this.copies.values()) if (copy.gpu && copy.lastRun) operator.lastRun = copy.lastRun;
  }

  dispose(): void {
    for (const copy of this.copies.values()) copy.release();
    this.copies.clear();
    this.arena.dispose();
    if (this.releasesSource) this.source.release();
  }

  private get rowFacts(): RowFacts {
    if (!this.known.rows) runTaskNow(this.survey(true, false, false));
    return this.known.rows as RowFacts;
  }

  /** Finds what is wanted and not yet known. Without `isShared` it never waits. */
  private *survey(wantsRows: boolean, wantsAsymmetry: boolean, isShared = true): Task {
    const { known, runtime, arena } = this;
    const [needsRows, needsAsymmetry] = [
      wantsRows && !known.rows,
      wantsAsymmetry && known.asymmetry === undefined,
    ];
    if (!needsRows && !needsAsymmetry) return;
    const executor = new EngineExecutor(runtime, () => yieldToEventLoop(runtime));
    const weights = needsRows && arena.own(new HeapVector(arena.heap, "f64", this.rows));
    const temporary = new Arena(arena.heap);
    try {
      const matrix = known.plain ?? this.inF64(temporary);
      if (needsAsymmetry) known.asymmetry = yield* measureAsymmetry(executor, temporary, matrix, isShared);
      if (weights)
        known.rows = { weights, ...(yield* surveyRows(executor, temporary, matrix, weights, isShared)) };
    } finally {
      temporary.dispose();
    }
  }

  private *copyFor(placement: Placement, transposed: boolean): Task<LoadedMatrix> {
    const { source } = this;
    const { precision, withGpu } = placement;
    if (!transposed && precision === source.cpu.precision && !(withGpu && source.options.cpuOnly))
      return source;
    const key = `${precision} ${withGpu} ${transposed}`;
    const copy =
      this.copies.get(key) ??
      this.withCsr((matrix) => this.load(transposed ? transposeUnchecked(matrix) : matrix, placement));
    if (!this.copies.has(key)) yield* wait(copy.ready);
    this.copies.set(key, copy);
    return copy;
  }

  private load(matrix: CsrInput | HeapMatrix, { precision, withGpu }: Placement): LoadedMatrix {
    return new LoadedMatrix(this.runtime, matrix, {
      ...this.source.options,
      precision,
      layout: "csr",
      cpuOnly: !withGpu,
    });
  }
}
