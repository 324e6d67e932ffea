// Knyazev's LOBPCG, with an orthonormal basis [X P W] as Hetmaniuk and Lehoucq keep it.
// The long vectors go through recorded steps. The host solves the small dense problems in between.

import { lengthOf } from "../matrix/floats.js";
import type { Task } from "../pending.js";
import { seededRandom } from "../statistics.js";
import type { CpuRunner } from "../program/cpu-runner.js";
import type { Program } from "../program/program.js";
import type { Block, LinearMap, Precondition, Scalar, Vec } from "../program/recorder.js";
import { complement, orthonormalizer, symmetricEigen, type Columns } from "./dense.js";

/** Scalars in a row, as the columns of a matrix that the host reads or writes. */
type Table = Scalar[][];

function divide(values: Float64Array, divisor: number): void {
  for (let index = 0; index < values.length; index++) values[index] /= divisor;
}

/** Finds the smallest eigenpairs of sign·A, `size` at a time. A direction that is not in use is a vector of zeros. */
export class Lobpcg {
  /** Of sign·A, ascending. */
  values: number[] = [];
  private runner!: CpuRunner;
  private readonly X: Vec[];
  private readonly W: Vec[];
  private readonly T: Vec[];
  private readonly tables: Record<"factors" | "products", Table>;
  private readonly blocks: Record<
    | "multiply"
    | "start"
    | "residuals"
    | "precondition"
    | "project"
    | "subtract"
    | "normalize"
    | "rayleigh"
    | "rotate",
    Block
  >;
  /** How many of P are in use. */
  private directions = 0;

  constructor(
    private readonly program: Program,
    A: LinearMap,
    precondition: Precondition,
    rows: number,
    private readonly size: number,
    private readonly sign: number,
  ) {
    const { vector, scalar, block, apply, combine, scale, dot, clear } = program.steps;
    const [X, P, W, T, U] = Array.from({ length: 5 }, () => Array.from({ length: size }, () => vector(rows)));
    const S = [...X, ...P, ...W];
    const [factors, products] = [2, 3].map((columns) =>
      Array.from({ length: columns * size }, () => S.map(scalar)),
    );
    const mix = (out: Vec, column: Scalar[], of: Vec[], keep = 0): void =>
      of.forEach((source, i) => combine(out, i ? 1 : keep, out, column[i], source));
    const gram = (of: Vec[]): void =>
      of.forEach((w, j) => of.slice(0, j + 1).forEach((other, i) => dot(other, w, products[j][i])));
    const copy = (to: Vec[], from: Vec[]): void => to.forEach((target, j) => scale(target, 1, from[j]));
    [this.X, this.W, this.T] = [X, W, T];
    this.tables = { factors, products };
    this.blocks = {
      multiply: block(() => apply(A, W[0], T[0])),
      start: block(() => [...X, ...P].forEach(clear)),
      residuals: block(() => X.forEach((x, j) => combine(T[j], sign, apply(A, x, T[j]), factors[0][j], x))),
      precondition: block(() => T.forEach((r, j) => scale(W[j], 1, precondition(r, W[j])))),
      project: block(() =>
        W.forEach((w, j) => [...X, ...P].forEach((other, i) => dot(other, w, products[j][i]))),
      ),
      subtract: block(() => [W.forEach((w, j) => mix(w, factors[j], [...X, ...P], 1)), gram(W)]),
      normalize: block(() => [T.forEach((t, j) => mix(t, factors[j], W)), copy(W, T)]),
      // Fresh products cost less than carrying A·X and A·P along, and cannot drift.
      rayleigh: block(() =>
        S.forEach((s, j) => [
          apply(A, s, T[0]),
          S.slice(0, j + 1).forEach((other, i) => dot(other, T[0], products[j][i])),
        ]),
      ),
      rotate: block(() => [
        [...T, ...U].forEach((t, j) => mix(t, factors[j], S)),
        copy([...X, ...P], [...T, ...U]),
      ]),
    };
  }

  *open(): Task {
    this.runner = (yield* this.program.runner(1)) as CpuRunner;
  }

  /** A·x, before the search has started. */
  *multiply(x: Float64Array): Task<Float64Array> {
    this.view(this.W[0]).set(x);
    yield* this.runner.run([this.blocks.multiply]);
    return new Float64Array(this.view(this.T[0]));
  }

  /** From random vectors, with each element times its factor. */
  *start(factors?: Float64Array): Task {
    const random = seededRandom(1);
    for (const w of this.W)
      this.view(w).forEach(
        (_, index, values) => (values[index] = (random() - 0.5) * (factors?.[index] ?? 1)),
      );
    yield* this.run("start");
    yield* this.improve(0);
  }

  /** Each A·x - λ·x, from a fresh product. The arrays are good until the next wait. */
  *residuals(): Task<Float64Array[]> {
    yield* this.run("residuals", [this.values.map((value) => -value)]);
    return this.T.map((r) => this.view(r));
  }

  /**
   * One iteration, on the residuals just computed, whose lengths are given. One of length 0 brings no new direction.
   * `guide` is the preconditioner, a factor for each row in its place, or nothing.
   */
  *step(lengths: number[], guide: "preconditioner" | Float64Array | undefined): Task {
    const { T, W } = this;
    T.forEach((r, j) => divide(this.view(r), lengths[j] || Infinity));
    if (guide === "preconditioner") yield* this.run("precondition");
    else
      W.forEach((w, j) =>
        this.view(w).set(guide ? this.view(T[j]).map((value, row) => value * guide[row]) : this.view(T[j])),
      );
    // Their squares must stay within f64, whatever the scale of the matrix.
    if (guide) for (const w of W) divide(this.view(w), lengthOf(this.view(w)) || 1);
    yield* this.improve(this.size);
  }

  /** Good until the next wait. */
  vector(index: number): Float64Array {
    return this.view(this.X[index]);
  }

  private view(vector: Vec): Float64Array {
    return this.runner.view(0, vector) as Float64Array;
  }

  /** Makes W orthonormal to the rest, and takes the best X in the span of all three. */
  private *improve(known: number): Task {
    const { size, sign } = this;
    const symmetric = (upper: Columns, used: number[]): Columns =>
      used.map((j) => used.map((i) => upper[Math.max(i, j)][Math.min(i, j)]));
    const range = (first: number, count: number): number[] =>
      Array.from({ length: count }, (_, index) => first + index);
    let fresh = 0;
    // Twice is enough.
    for (let round = 0; round < 2; round++) {
      const overlaps = (yield* this.run("project")).slice(0, size);
      const gram = symmetric(
        yield* this.run(
          "subtract",
          overlaps.map((column) => column.map((value) => -value)),
        ),
        range(0, size),
      );
      // After the first round each is of length 1 or 0. One that has lost half of that was only rounding noise.
      const kept = gram.map((column, j) => round === 0 || column[j] > 0.25);
      const normalizer = orthonormalizer(
        gram.map((column, j) => column.map((value, i) => (kept[i] && kept[j] ? value : 0))),
      );
      fresh = normalizer.length;
      yield* this.run("normalize", normalizer);
    }

    const used = [...range(0, known), ...range(size, this.directions), ...range(2 * size, fresh)];
    const { values, vectors } = symmetricEigen(
      symmetric(yield* this.run("rayleigh"), used).map((column) => column.map((value) => sign * value)),
    );
    const best = vectors.slice(0, size);
    const moves = known
      ? complement(
          best,
          best.map((column) => column.map((value, index) => (index < known ? 0 : value))),
        )
      : [];
    const spread = (column: number[]): number[] =>
      range(0, 3 * size).map((index) => column[used.indexOf(index)] ?? 0);
    yield* this.run("rotate", [...best, ...moves].map(spread));
    this.values = values.slice(0, size);
    this.directions = moves.length;
  }

  /** Runs a block with the given factors, the rest being 0, and returns the table of dot products. */
  private *run(name: keyof Lobpcg["blocks"], given: Columns = []): Task<Columns> {
    const { runner, tables } = this;
    const { factors, products } = tables;
    yield* runner.setScalars(
      0,
      factors[0][0].slot,
      factors.flatMap((column, j) => column.map((_, i) => given[j]?.[i] ?? 0)),
    );
    yield* runner.run([this.blocks[name]]);
    const state = yield* runner.scalars(0, products[0][0].slot + products.length ** 2);
    return products.map((column) => column.map(({ slot }) => state[slot]));
  }
}
