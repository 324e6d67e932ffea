// Where to put the shift. By Sylvester's law, the negative pivots of K - σ·M count the eigenvalues below σ.

import type { Executor } from "../../cpu/executor.js";
import { SegsumError } from "../../errors.js";
import type { Task } from "../../pending.js";
import type { Measures } from "./measures.js";
import type { Inertia, Pencil } from "./pencil.js";

/** The first step away from a shift that is an eigenvalue, as a share of a row's size. */
const NUDGE = 1e-10;
/** With a singular mass, an eigenvalue above this many times the largest row counts as infinite. */
const FAR = 1e8;
/** The search for an end stops once it is known to this factor. */
const NEAR_ENOUGH = 30;
const NAMED = 5;

/** The first guess at a shift just beyond an end. `side` is 1 for the lower end, and -1 for the upper. */
export function firstShift({ ends, least }: Measures, side: number): number {
  const { outer, inner } = ends[side];
  const edge = inner >= 0 ? Math.max(outer, 0) : outer;
  return side * (edge - NUDGE * Math.max(least, Math.abs(edge)));
}

export class Shifts {
  constructor(
    private readonly executor: Executor,
    private readonly pencil: Pencil,
    /** The dimension of the null space of M. */
    private readonly nullity: number,
  ) {}

  /** No finite eigenvalue is larger in size. */
  get horizon(): number {
    return this.nullity > 0 ? FAR * this.pencil.measures.largest : Infinity;
  }

  /** Factors at a shift or beside it. `side` is that of the end beyond which it lies, or 0. See `goToEnd` for `infinite`. */
  *goTo(shift: number): Task<{ side: number; infinite: number }> {
    const inertia = yield* this.factorNear(shift);
    for (const side of this.pencil.shift === shift ? [1, -1] : []) {
      const infinite = outside(inertia, side);
      // Unless K has both signs on the null space of M, the infinite eigenvalues are all on one side.
      if (infinite > 0 && infinite !== this.nullity) continue;
      const isBeyond = infinite === 0 || infinite === (yield* this.countOutside(-side * this.horizon, side));
      yield* this.factorAt(shift);
      if (isBeyond) return { side, infinite };
    }
    return { side: 0, infinite: 0 };
  }

  /** Factors at a shift, or as little outside it as makes the matrix regular. */
  *factorNear(shift: number, side = 1): Task<Inertia> {
    const { least, median, largest } = this.pencil.measures;
    const sizes = [least, median, 1e3 * median, 1e6 * median, largest, 1e5 * largest, 3.7e9 * largest];
    let inertia = yield* this.factorAt(shift);
    let step = 0;
    for (const size of sizes) {
      const next = NUDGE * Math.max(size, Math.abs(shift));
      if (inertia.zeroPivots.length > 0 && next > 10 * step)
        inertia = yield* this.factorAt(shift - side * (step = next));
    }
    const { zeroPivots } = inertia;
    if (zeroPivots.length === 0) return inertia;
    const names = `${zeroPivots.slice(0, NAMED).join(", ")}${zeroPivots.length > NAMED ? ", …" : ""}`;
    throw new SegsumError(
      "invalid-argument",
      `the matrix and the mass share a null vector, so every number is an eigenvalue; hold these unknowns, or give them stiffness or mass: ${names}`,
    );
  }

  /** The pivots that count the eigenvalues outside a shift, as seen from one side. */
  *countOutside(shift: number, side: number): Task<number> {
    return outside(yield* this.factorAt(shift), side);
  }

  /** Factors at a shift beyond an end of the spectrum. Returns the count outside it, which is of infinite eigenvalues. */
  *goToEnd(side: number): Task<number> {
    const { pencil } = this;
    const { ends, least } = pencil.measures;
    const count = (place: number): Task<number> => this.countNear(side * place, side);
    // Places are shifts times `side`, so that further out is always lower.
    let inside = Math.min(ends[side].inner, -NUDGE * least);
    let place = side * firstShift(pencil.measures, side);
    let found = yield* count(place);
    const infinite = found > 0 && this.nullity > 0 ? yield* this.countOutside(-side * this.horizon, side) : 0;
    while (found > infinite) {
      inside = Math.min(place, inside);
      place = Math.min(4 * inside, ends[side].outer, -least);
      found = yield* count(place);
    }
    while (place < NEAR_ENOUGH * inside) {
      const middle = -Math.sqrt(-place) * Math.sqrt(-inside);
      if ((yield* count(middle)) > infinite) inside = middle;
      else place = middle;
    }
    if (!(side * pencil.shift <= place && side * pencil.shift > -this.horizon)) yield* count(place);
    return infinite;
  }

  /**
   * Moves inward to `step` short of an estimate of the next eigenvalue, or less far if `isSafe` finds that one was passed.
   * Returns whether it has moved.
   */
  *approach(
    estimate: number,
    step: number,
    side: number,
    isSafe: (shift: number, outside: number) => boolean,
  ): Task<boolean> {
    const { pencil } = this;
    const start = pencil.shift;
    for (; 2 * step < side * (estimate - start); step *= 8) {
      const count = yield* this.countOutside(estimate - side * step, side);
      if (pencil.isRegular && isSafe(pencil.shift, count)) return true;
    }
    yield* this.factorAt(start);
    return false;
  }

  *countFinite(): Task<number> {
    if (this.nullity === 0) return Infinity;
    return (yield* this.countOutside(this.horizon, 1)) - (yield* this.countOutside(-this.horizon, 1));
  }

  private *countNear(shift: number, side: number): Task<number> {
    return outside(yield* this.factorNear(shift, side), side);
  }

  factorAt(shift: number): Task<Inertia> {
    return this.pencil.factorAt(this.executor, shift);
  }
}

function outside({ positive, negative }: Inertia, side: number): number {
  return side > 0 ? negative : positive;
}
