// The small side of block Gram-Schmidt. Each round needs one set of inner products, and gives one set of factors.

import type { Columns } from "../../cpu/vector-block.js";
import { addMultiple, inner, unitVector } from "./columns.js";

/** Inner products cannot measure a remainder whose square is below this share. The next round does. */
const MEASURABLE = 1e-10;
/** A vector that has shrunk to this share of its first length is rounding noise. */
const NOISE = 1e-13;
/** A round in which all vectors keep this share of their squares leaves them orthonormal. */
const SAFE = 0.5;

/** Orthonormalizes some fresh vectors, which follow `known` orthonormal ones. */
export class GramSchmidt {
  /** Of each fresh vector as it was at first, in the present vectors. */
  coordinates: Columns;
  isDone: boolean;
  /** For each vector that is kept: its length over that of its origin is this times its present length. */
  private shares: (number | undefined)[];

  /** The space has no more than `dimension` orthonormal vectors. */
  constructor(
    private readonly known: number,
    count: number,
    private readonly dimension: number,
  ) {
    this.coordinates = Array.from({ length: count }, (_, index) => unitVector(known + count, known + index));
    this.shares = new Array<undefined>(count).fill(undefined);
    this.isDone = count === 0;
  }

  get kept(): number {
    return this.shares.length;
  }

  /** Takes the inner products of all vectors with each fresh one. Returns the next fresh ones, as combinations of all. */
  takeRound(gram: Columns): Columns {
    const { known, dimension } = this;
    const factors: Columns = [];
    const shares: number[] = [];
    const isMeasured: boolean[] = [];
    this.isDone = true;
    const inNext = gram.map((products, index) => {
      const square = products[known + index];
      const own = new Float64Array(products.length);
      const remainder = unitVector(products.length, known + index);
      own.set(products.subarray(0, known));
      addMultiple(remainder, -1, own);
      factors.forEach((other, place) => {
        if (!isMeasured[place]) return;
        own[known + place] = inner(other, products);
        addMultiple(remainder, -own[known + place], other);
      });
      const share = this.shares[index] ?? 1 / Math.sqrt(square);
      // One too many goes only once the others are good enough to take its coordinates.
      const isSurplus = known + factors.length >= dimension && this.isDone;
      if (isSurplus || !(share * Math.sqrt(square) > NOISE)) return own;
      const rest = square - inner(own, own);
      const length = Math.sqrt(Math.max(rest, MEASURABLE * square));
      own[known + factors.length] = length;
      factors.push(remainder.map((value) => value / length));
      shares.push(share * length);
      isMeasured.push(rest > MEASURABLE * square);
      this.isDone &&= rest >= SAFE * square;
      return own;
    });
    this.coordinates = this.coordinates.map((old) => {
      const next = new Float64Array(known + factors.length);
      next.set(old.subarray(0, known));
      inNext.forEach((own, index) => addMultiple(next, old[known + index], own.subarray(0, next.length)));
      return next;
    });
    this.shares = shares;
    this.isDone ||= shares.length === 0;
    return factors;
  }
}
