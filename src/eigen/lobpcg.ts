// Knyazev's LOBPCG, with an orthonormal basis [X P W] as Hetmaniuk and Lehoucq keep it.
// The long vectors go through recorded steps. The host solves the small dense problems in between.

import type { Task } from "../pending.js";
import { seededRandom } from "../statistics.js";
import type { CpuRunner } from "../program/cpu-runner.js";
import type { Program } from "../program/program.js";
import type { Block, LinearMap, Precondition, Scalar, Vec } from "../program/recorder.js";
import { complement, orthonormalizer, symmetricEigen, type Columns } from "./dense.js";

/** Scalars in a row, as the columns of a matrix that the host reads or writes. */
type Table = Scalar[][];

/** Finds the smallest eigenpairs of sign·A, `size` at a time. A direction that is not in use is a vector of zeros. */
export class Lobpcg {
  /** Of sign·A, ascending. */
  values: number[] = [];
  private runner!: CpuRunner;
  private readonly X: Vec[];
  private readonly tables: Record<"factors" | "products", Table>;
  private readonly blocks: Record<
    | "start"
    | "residuals"
    | "precondition"
    | "copy"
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
    this.X = X;
    this.tables = { factors, products };
    this.blocks = {
      start: block(() => [copy(W, X), [...X, ...P].forEach(clear)]),
      residuals: block(() =>
        X.forEach((x, j) =>
          dot(combine(T[j], sign, apply(A, x, T[j]), factors[0][j], x), T[j], products[0][j]),
        ),
      ),
      precondition: block(() => T.forEach((r, j) => scale(W[j], factors[0][j], precondition(r, W[j])))),
      copy: block(() => T.forEach((r, j) => scale(W[j], factors[0][j], r))),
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

  *start(): Task {
    this.runner = (yield* this.program.runner(1)) as CpuRunner;
    const random = seededRandom(1);
    for (const x of this.X)
      this.runner.view(0, x).forEach((_, index, values) => (values[index] = random() - 0.5));
    yield* this.run("start");
    yield* this.improve(0);
  }

  /** The norms of A·x - λ·x, each from a fresh product. */
  *residuals(): Task<number[]> {
    const [squares] = yield* this.run("residuals", [this.values.map((value) => -value)]);
    return squares.slice(0, this.size).map(Math.sqrt);
  }

  /** One iteration, on the residuals just computed. Those with a weight of 0 bring no new direction. */
  *step(weights: number[], preconditioned: boolean): Task {
    yield* this.run(preconditioned ? "precondition" : "copy", [weights]);
    yield* this.improve(this.size);
  }

  vector(index: number): Float64Array {
    return new Float64Array(this.runner.view(0, this.X[index]));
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
