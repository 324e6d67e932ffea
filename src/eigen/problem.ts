// K·v = λ·M·v as both methods see it: the two products, and the judgement of a pair.

import type { Executor } from "../cpu/executor.js";
import type { F64Vector } from "../cpu/heap-vector.js";
import type { Arena } from "../cpu/heap.js";
import { weightedNorm } from "../cpu/residual.js";
import { VectorBlock } from "../cpu/vector-block.js";
import { SegsumError } from "../errors.js";
import type { Task } from "../pending.js";
import { F64Ops } from "../operator/f64-ops.js";
import type { SolverMatrix } from "../operator/source.js";
import { seededRandom } from "../statistics.js";
import type { Mass } from "./mass.js";
import { probeWeights, randomFactors, RowScales } from "./row-scales.js";
import type { Pair } from "./types.js";

/** out = map(x) */
export type Apply = (x: F64Vector, out: F64Vector) => Task;

/** The share of |K|·|v| + |λ|·|M|·|v| up to which a residual is rounding. */
const ROUNDING = 1e-13;
/** A quick estimate of that share must be below this before the careful one is made. */
const NEAR_ROUNDING = 1e-11;

export class Problem {
  readonly rows: number;
  readonly ops: F64Ops;
  scales!: RowScales;
  private readonly room: Record<"scaled" | "stiff" | "heavy" | "weights" | "residual", F64Vector>;
  private readonly random = seededRandom(1);
  private factors: Float64Array | undefined;

  constructor(
    readonly executor: Executor,
    readonly arena: Arena,
    private readonly matrix: SolverMatrix,
    readonly mass: Mass | undefined,
    public tolerance: number,
    /** In place of the plain products on the CPU. */
    private readonly maps: { stiffness?: Apply; mass?: Apply } = {},
  ) {
    this.rows = matrix.rows;
    this.ops = new F64Ops(matrix.runtime, arena, this.rows);
    const block = VectorBlock.allocate(arena, this.rows, 5);
    const [scaled, stiff, heavy, weights, residual] = [0, 1, 2, 3, 4].map((index) => block.vector(index));
    this.room = { scaled, stiff, heavy, weights, residual };
  }

  /** This comes before all else. */
  *weighRows(): Task {
    const { matrix, mass, rows } = this;
    this.scales = new RowScales(
      yield* this.weightsOf(matrix, this.timesStiffness),
      mass ? yield* this.weightsOf(mass.matrix, this.timesMass) : new Float64Array(rows).fill(1),
    );
    this.room.weights.view.set(this.scales.weights);
  }

  timesStiffness: Apply = (x, out) => this.maps.stiffness?.(x, out) ?? this.ops.apply(this.matrix, x, out);

  timesMass: Apply = (x, out) =>
    this.mass
      ? (this.maps.mass?.(x, out) ?? this.ops.apply(this.mass.matrix, x, out))
      : this.ops.combine(out, 1, x);

  /** A product of an array outside Wasm memory. */
  *multiply(x: Float64Array, apply = this.timesStiffness): Task<Float64Array> {
    const { scaled, stiff } = this.room;
    scaled.view.set(x);
    yield* apply(scaled, stiff);
    return stiff.view.slice();
  }

  /** With all rows alike in the norm of M, before each is multiplied by its factor. */
  fillAtRandom({ view }: F64Vector, factors?: Float64Array): void {
    const { massWeights } = this.scales;
    for (let row = 0; row < view.length; row++)
      view[row] = (this.random() - 0.5) * Math.sqrt(massWeights[row]) * (factors ? factors[row] : 1);
  }

  /** out = K·x - λ·M·x. Returns the length of M·x. */
  *residual(value: number, x: F64Vector, out: F64Vector): Task<number> {
    const heavy = this.mass ? this.room.heavy : x;
    yield* this.timesStiffness(x, out);
    if (this.mass) yield* this.timesMass(x, heavy);
    yield* this.ops.combine(out, 1, out, -value, heavy);
    return weightedNorm(heavy);
  }

  /** `weight` is the length of M·x. */
  *judge(value: number, x: F64Vector, r: F64Vector, weight: number): Task<Omit<Pair, "vector">> {
    const residual = weightedNorm(r);
    if (!Number.isFinite(residual))
      throw new SegsumError("not-finite", "the products overflow; scale the matrix");
    const isConverged =
      residual <= this.tolerance * Math.abs(value) * weight || (yield* this.isRounding(value, x, r));
    return { value, residual, isConverged };
  }

  /** Judges by a fresh residual, and copies the vector out of Wasm memory. */
  *pairOf(value: number, x: F64Vector): Task<Pair> {
    const r = this.room.residual;
    const verdict = yield* this.judge(value, x, r, yield* this.residual(value, x, r));
    return { ...verdict, vector: x.view.slice() };
  }

  /** About |v|ᵀ·|K|·|v|. Rounding the entries of K moves the eigenvalue by ε times this at most. */
  *sensitivity({ vector }: Pair): Task<number> {
    this.scramble(vector);
    yield* this.timesStiffness(this.room.scaled, this.room.stiff);
    const product = this.room.stiff.view;
    let sum = 0;
    for (let row = 0; row < vector.length; row++) sum += Math.abs(vector[row] * product[row]);
    return sum;
  }

  private *isRounding(value: number, x: F64Vector, r: F64Vector): Task<boolean> {
    const { scaled, stiff, heavy, weights } = this.room;
    const { scales } = this;
    if (weightedNorm(r, weights) > NEAR_ROUNDING * weightedNorm(x) * (1 + Math.abs(value) / scales.unit))
      return false;
    this.scramble(x.view);
    yield* this.timesStiffness(scaled, stiff);
    yield* this.timesMass(scaled, heavy);
    return scales.shareOfSizes(r.view, value, stiff.view, heavy.view) <= ROUNDING;
  }

  /** With random signs nothing cancels, so a product shows about |K|·|x|, and never more. That needs no entries. */
  private scramble(x: Float64Array): void {
    const factors = (this.factors ??= randomFactors(this.rows, seededRandom(3)));
    const { view } = this.room.scaled;
    for (let row = 0; row < view.length; row++) view[row] = x[row] * factors[row];
  }

  private *weightsOf({ stored }: SolverMatrix, apply: Apply): Task<Float64Array> {
    return stored
      ? stored.rowWeights.view.slice()
      : yield* probeWeights(this.rows, (x) => this.multiply(x, apply));
  }
}
