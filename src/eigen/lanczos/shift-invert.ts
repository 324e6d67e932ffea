// Runs Lanczos again and again, orthogonal to the pairs that it has, until the inertia shows that none is missing.

import type { Task } from "../../pending.js";
import { blockSizeFor } from "../lobpcg/lobpcg.js";
import { tooFewEigenvalues } from "../mass.js";
import type { Problem } from "../problem.js";
import type { Findings, Pair, Search } from "../types.js";
import { Lanczos, WIDEST_BLOCK, type RitzPair } from "./lanczos.js";
import type { Pencil } from "./pencil.js";
import { Shifts } from "./shifts.js";

/** Beside a θ that is this much larger, a Ritz pair is spoilt by rounding. It must wait until that one is locked. */
const DOMINANT = 1e5;
/** A looser tolerance would save little, and leave the values too rough to be counted. */
const LOOSEST = 1e-8;
/** Eigenvalues count as one if they differ by less than these shares of their size and of their sensitivity. */
const TIE = { value: 4 * LOOSEST, sensitivity: 2e-14 };
/** The shift moves if its way to the next eigenvalue is this many times the width of all that are still wanted. */
const TOO_FAR = 3;
/** Bounds on the error that a Ritz pair must reach, whatever the tolerance. */
const ERROR = { least: 1e-15, most: 1e-4 };
/** With a larger error, a Ritz value inside the spectrum may be near no eigenvalue at all. */
const RECOGNIZABLE = 0.1;
const POLISHING_ROUNDS = 2;
const MOST_FACTORIZATIONS_TO_POLISH = 4;
/** A pair is polished with a shift that is this share of its value away from it. */
const BESIDE = 1e-6;
const MOST_IDLE_RUNS = 3;

/** How a run has ended. `wanted` would be among the best pairs, and the first of `ranked` are the nearest. */
interface Outcome {
  ranked: RitzPair[];
  wanted: RitzPair[];
  reason: "converged" | "too-far" | "limit";
}

export class ShiftInvert {
  private readonly lanczos: Lanczos;
  private readonly shifts: Shifts;
  /** 1 or -1 for an end of the spectrum, and 0 for a shift within it. */
  private side: number;
  /** The count outside the wanted end. */
  private infinite = 0;
  /** The inertia's last word: so many eigenvalues are nearer than this distance. */
  private census: { distance: number; count: number } | undefined;
  /** Converged, and the best first. */
  private pairs: Pair[] = [];
  /** Repeated eigenvalues are found up to this many at a time. */
  private width: number;
  /** For the error of a Ritz pair. It shrinks when that has not been enough for the true residual. */
  private tolerance: number;

  /** It keeps `findings` up to date, since an abort may end it anywhere. */
  constructor(
    private readonly problem: Problem,
    private readonly pencil: Pencil,
    private readonly search: Search,
    private readonly findings: Findings,
    private readonly notes: string[],
  ) {
    this.lanczos = new Lanczos(problem, pencil, search.count);
    this.shifts = new Shifts(problem.executor, pencil, problem.rows - (problem.mass?.rank ?? problem.rows));
    this.side = search.sign;
    this.tolerance = 0.1 * Math.min(search.tolerance, LOOSEST);
    this.width = Math.min(search.count, search.count > 12 ? 4 : 2);
  }

  *run(): Task {
    const { lanczos, findings, search } = this;
    yield* this.placeShift();
    for (let idle = 0; ;) {
      yield* lanczos.start(this.pairs, this.width);
      const outcome = yield* this.iterate();
      const isLast = outcome.reason === "limit" || idle === MOST_IDLE_RUNS;
      const before = this.pairs.map(({ value }) => this.distance(value));
      yield* this.harvest(outcome, isLast);
      if ((findings.converged = yield* this.isComplete()) || outcome.reason === "limit") return;
      if (isLast) break;
      const hasMoved = outcome.reason === "too-far" && (yield* this.moveShift(outcome));
      idle = hasMoved || this.hasGainedOn(before) ? 0 : idle + 1;
    }
    if (this.pairs.length === search.count)
      return void this.notes.push(
        "the pairs have converged, but the inertia does not confirm that none is missing",
      );
    const finite = yield* this.shifts.countFinite();
    if (finite < search.count) throw tooFewEigenvalues(search.count, finite);
  }

  private *placeShift(): Task {
    const { shift, sign } = this.search;
    if (shift === undefined) return void (this.infinite = yield* this.shifts.goToEnd(sign));
    // A shift outside the spectrum asks for one of its ends.
    ({ side: this.side, infinite: this.infinite } = yield* this.shifts.goTo(shift));
  }

  /** The wanted eigenvalues are those with the least distance. */
  private distance(value: number): number {
    if (!(Math.abs(value) < this.shifts.horizon)) return Infinity;
    return this.side === 0 ? Math.abs(value - (this.search.shift as number)) : this.side * value;
  }

  private byDistance = (first: { value: number }, second: { value: number }): number =>
    this.distance(first.value) - this.distance(second.value) || 0;

  /** Whether it is on its way to an eigenvalue that the inertia has counted. A tie may rank it behind those in hand. */
  private mayBeMissing = (pair: RitzPair): boolean => {
    const reach = pair.error * Math.abs(pair.value - this.pencil.shift);
    const isWithin = this.distance(pair.value) - reach < (this.census?.distance ?? -Infinity);
    return isWithin && pair.error < RECOGNIZABLE && isTrusted(pair) && !this.hasConverged(pair);
  };

  private *iterate(): Task<Outcome> {
    const { lanczos, search } = this;
    const missing = search.count - this.pairs.length;
    for (let looked = 0; ;) {
      if (lanczos.pending > 0) yield* lanczos.step();
      // An iteration is as much work as one of LOBPCG, so that `maxIterations` means the same for both.
      const iterations = Math.floor(lanczos.substitutions / blockSizeFor(search.count));
      this.findings.iterations = Math.min(iterations, search.limit);
      const { size, pending, isFull } = lanczos;
      const isAtLimit = iterations > search.limit && size >= missing;
      // A look costs the cube of the size. Early on it can find a dominant pair, and then nothing for a while.
      const isDue = size >= 1.2 * looked && (size <= 4 * this.width || size >= 1.5 * missing);
      if (!isDue && !isFull && !isAtLimit && pending > 0) continue;
      const { ranked, wanted } = this.rank();
      const trusted = wanted.filter(isTrusted);
      const isSettled = trusted.every((pair) => this.hasConverged(pair)) && !ranked.some(this.mayBeMissing);
      if (isAtLimit) return { ranked, wanted, reason: "limit" };
      if (
        pending === 0 ||
        (isSettled && (trusted.length < ranked.length || wanted.length >= missing) && ranked.length > 0)
      )
        return { ranked, wanted, reason: "converged" };

      if (isFull && this.stepTowards({ ranked, wanted })) return { ranked, wanted, reason: "too-far" };
      if (isFull && ranked.length === 0) return { ranked, wanted, reason: "converged" };
      if (isFull) yield* lanczos.restart(ranked);
      looked = lanczos.size;
    }
  }

  private rank(): Omit<Outcome, "reason"> {
    const { lanczos, pairs, side, search } = this;
    // Outside the shift all eigenvalues are known, so a Ritz value there is noise.
    const ranked = (lanczos.size > 0 ? lanczos.ritzPairs() : [])
      .filter(({ value, theta }) => side * theta >= 0 && this.distance(value) < Infinity)
      .sort(
        (first, second) => this.byDistance(first, second) || Math.abs(second.theta) - Math.abs(first.theta),
      );
    const wanted = ranked.slice(0, search.count).filter((pair, index) => {
      const rival = pairs.at(search.count - 1 - index);
      return index === 0 || !rival || this.byDistance(pair, rival) < 0;
    });
    return { ranked, wanted };
  }

  /** After one more application of the operator, the residual of K and M is |λ - σ| times the error. */
  private hasConverged(pair: RitzPair): boolean {
    const { value, error } = pair;
    const allowed = this.tolerance * Math.abs(value / (value - this.pencil.shift));
    return isTrusted(pair) && error <= Math.min(Math.max(allowed, ERROR.least), ERROR.most);
  }

  /** Judges the new pairs with the old, and keeps the best. */
  private *harvest({ wanted, reason }: Outcome, isLast: boolean): Task {
    const { lanczos, search } = this;
    const taken = wanted.filter((pair) => isLast || this.hasConverged(pair));
    if (taken.length === 0) return;
    yield* lanczos.finish(taken);
    let all = yield* lanczos.basis.extractPairs(this.pairs.length + taken.length, this.side || 1);
    if (reason !== "limit" && all.some(isRough)) all = yield* this.polish(all);
    const ranked = all.filter(({ value }) => this.distance(value) < Infinity).sort(this.byDistance);
    this.pairs = ranked.filter(({ isConverged }) => isConverged).slice(0, search.count);
    this.findings.pairs = ranked.slice(0, search.count);
  }

  /** Corrects the pairs that have failed the test: with the present factors, and then with some at their own values. */
  private *polish(all: Pair[]): Task<Pair[]> {
    const { lanczos, pencil, shifts } = this;
    const { shift } = pencil;
    this.tolerance /= 1000;
    for (let round = 0; round < POLISHING_ROUNDS && all.some(isRough); round++) {
      let factorizations = 0;
      for (const [index, { value, isConverged }] of all.entries()) {
        if (isConverged || this.distance(value) === Infinity) continue;
        const offset = BESIDE * Math.max(Math.abs(value), pencil.measures.least);
        if (round > 0 && !(Math.abs(value - pencil.shift) <= 2 * offset)) {
          if (++factorizations > MOST_FACTORIZATIONS_TO_POLISH) break;
          yield* shifts.factorNear(value - offset);
        }
        yield* lanczos.correct(index, value);
      }
      all = yield* lanczos.basis.extractPairs(all.length, this.side || 1);
    }
    yield* shifts.factorAt(shift);
    return all;
  }

  private hasGainedOn(before: number[]): boolean {
    const last = this.census?.distance ?? Infinity;
    const now = this.pairs.map(({ value }) => this.distance(value));
    return (
      now.length > before.length ||
      now.filter((distance) => distance < last).length > before.filter((distance) => distance < last).length
    );
  }

  /** The next eigenvalue and a safe step from it, if the shift is too far from those that are still wanted. */
  private stepTowards({
    ranked,
    wanted,
  }: Omit<Outcome, "reason">): { estimate: number; step: number } | undefined {
    const next = wanted.find((pair) => !this.hasConverged(pair));
    if (!next || this.side === 0) return undefined;
    const way = Math.abs(next.value - this.pencil.shift);
    const width = Math.abs((ranked.at(wanted.length) ?? ranked[wanted.length - 1]).value - next.value);
    const step = Math.max(Math.min(next.error * way, width), 0.1 * width, 1e-9 * way);
    return way > TOO_FAR * width && way > 1e-9 * Math.abs(next.value)
      ? { estimate: next.value, step }
      : undefined;
  }

  private *moveShift(outcome: Outcome): Task<boolean> {
    const move = this.stepTowards(outcome);
    if (!move) return false;
    const { side } = this;
    const isSafe = (shift: number, outside: number): boolean =>
      outside - this.infinite === this.countNearer(side * shift);
    return yield* this.shifts.approach(move.estimate, move.step, side, isSafe);
  }

  private countNearer(distance: number): number {
    return this.pairs.filter(({ value }) => this.distance(value) < distance).length;
  }

  /** Whether there are as many pairs as wanted, and the inertia shows no other that is nearer. */
  private *isComplete(): Task<boolean> {
    const { pairs, search, pencil, census } = this;
    if (pairs.length < search.count) return false;
    const isOpen = census && this.countNearer(census.distance) < Math.min(census.count, search.count);
    if (!isOpen) {
      const { shift } = pencil;
      const distance = yield* this.gapBeforeLast();
      this.census = { distance, count: yield* this.countByInertia(distance) };
      if (this.census.count === this.countNearer(distance)) return true;
      yield* this.shifts.factorAt(shift);
    }
    this.width = Math.min(2 * this.width, WIDEST_BLOCK);
    return false;
  }

  /** A distance that is clear of all pairs, just short of the last one and of those that tie with it. */
  private *gapBeforeLast(): Task<number> {
    let gap = Infinity;
    for (const pair of this.pairs.toReversed()) {
      const margin =
        TIE.value * Math.abs(pair.value) +
        TIE.sensitivity * ((yield* this.problem.sensitivity(pair)) + this.pencil.measures.least) +
        4 * Number.EPSILON * Math.abs(this.distance(pair.value));
      if (this.distance(pair.value) + margin < gap && gap < Infinity) break;
      gap = Math.min(gap, this.distance(pair.value) - margin);
    }
    return gap;
  }

  private *countByInertia(distance: number): Task<number> {
    const { shifts, side } = this;
    if (side !== 0) return (yield* shifts.countOutside(side * distance, side)) - this.infinite;
    if (distance <= 0) return 0;
    const centre = this.search.shift as number;
    const below = yield* shifts.countOutside(centre + distance, 1);
    return below + (yield* shifts.countOutside(centre - distance, -1)) - this.problem.rows;
  }
}

function isTrusted({ share }: RitzPair): boolean {
  return Math.abs(share) * DOMINANT >= 1;
}

function isRough({ isConverged }: Pair): boolean {
  return !isConverged;
}
