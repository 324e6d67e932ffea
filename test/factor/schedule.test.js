// How the elimination tree is cut into fronts and pieces, and how those are handed out. A bare bound is about a tenth
// above what the code gives, and below what it gives without the heuristic that the test names.

import { describe, expect, test } from "vitest";
import { FactorKind } from "../../assembly/direct/protocol.js";
import { HeapMatrix } from "../../src/cpu/heap-matrix.js";
import { HeapVector } from "../../src/cpu/heap-vector.js";
import { Heap } from "../../src/cpu/heap.js";
import { runTaskNow } from "../../src/engine/tasks.js";
import { noReport } from "../../src/factor/factorizer.js";
import { measureFronts, WORK_PER_NS } from "../../src/factor/numeric/front-schedule.js";
import { Multifrontal } from "../../src/factor/numeric/multifrontal.js";
import { Scaling } from "../../src/factor/scaling.js";
import { SerialExecutor } from "../../src/factor/serial-executor.js";
import { Pattern } from "../../src/factor/symbolic/pattern.js";
import { checkClose } from "../support/check.js";
import { plainProduct, ramp } from "../support/matrices.js";
import { coupled } from "../support/patterns.js";
import { grid, tridiagonal } from "../support/systems.js";

class MeasuredHeap extends Heap {
  allocate(bytes) {
    const address = super.allocate(bytes);
    this.peak = Math.max(this.peak ?? 0, this.used);
    return address;
  }
}

/** It plans for `threads`, and does the work of all of them itself. */
class CountingExecutor extends SerialExecutor {
  /** The jobs in which each thread takes whole pieces, and their work, with that of any piece that is done again. */
  rounds = 0;
  workApart = 0;
  /** The jobs in which all threads share one front. */
  sharedJobs = 0;

  constructor(heap, threads) {
    super(heap);
    this.threads = threads;
  }

  share(ns, describe) {
    this.rounds++;
    this.workApart += ns * WORK_PER_NS;
    describe(this.heap.scratch);
    return super.repeat(ns, this.heap.scratch, 1);
  }

  repeat(ns, pass, times) {
    this.sharedJobs++;
    return super.repeat(ns, pass, times);
  }
}

/**
 * Factors on the analysis for a definite matrix, which foresees no delayed pivot. `work` and `scratchBytes` are as
 * predicted, for the whole tree as one piece.
 */
function factor(matrix, { threads = 1, kind = FactorKind.Cholesky } = {}) {
  const heap = new MeasuredHeap(false);
  const [serial, executor] = [new SerialExecutor(heap), new CountingExecutor(heap, threads)];
  const [copy, scaling] = [HeapMatrix.copyOf(heap, matrix, "f64"), new Scaling(heap, matrix.rows)];
  runTaskNow(scaling.byMatching(serial, copy, true));
  const pattern = runTaskNow(Pattern.analyse(serial, copy, scaling, "definite", false));
  const { tree, cost } = runTaskNow(pattern.symbolic(executor, copy));
  const numeric = new Multifrontal(heap, tree);
  const before = (heap.peak = heap.used);
  const pivoting = { kind, sign: 1, threshold: 0.01, small: 0 };
  expect(runTaskNow(numeric.factor(executor, copy, scaling, pivoting, noReport))).toBe(true);
  const { work, scratchBytes } = measureFronts(heap, numeric.record, 0, tree.fronts, false);
  return {
    ...executor,
    heap,
    numeric,
    tree,
    cost,
    work,
    scratchBytes,
    entries: numeric.entries,
    keptBytes: heap.used - before,
    peakBytes: heap.peak - before,
  };
}

describe("fronts", () => {
  test("small ones merge at the price of some zeros", () => {
    expect(factor(tridiagonal(5000, -1, 2.5, -1)).tree.fronts).toBeLessThanOrEqual(2500);
    expect(factor(grid([100, 100])).tree.fronts).toBeLessThan(5900);
  });

  test("large ones take hardly any zeros", () => {
    const { entries, cost } = factor(grid([16, 16, 16]));
    expect(entries).toBeLessThan(1.1 * cost.entries);
  });

  test("the heaviest child goes first, so that the contributions that wait do not grow with the length of a rod", () => {
    const [short, long] = [50, 200].map((length) => factor(grid([6, 6, length])).scratchBytes);
    expect(long).toBeLessThan(1.5 * short);
  });
});

describe("pieces", () => {
  test("a mesh has enough of them for many threads, and not far more", () => {
    const { length } = factor(grid([20, 20, 20]), { threads: 4 }).tree.pieces;
    expect(length).toBeGreaterThan(20);
    expect(length).toBeLessThan(80);
  });

  test("one thread takes as few as let it pause in time", () => {
    expect(factor(grid([60, 60])).tree.pieces).toHaveLength(1);
  });

  test("a small matrix is one piece, whose fronts are not shared", () => {
    const { tree, rounds, sharedJobs } = factor(grid([15, 15]), { threads: 4 });
    expect([tree.pieces.length, rounds, sharedJobs]).toEqual([1, 1, 0]);
  });
});

describe("all threads share", () => {
  test("each large front, which is most of the work in a cube", () => {
    const { workApart, work } = factor(grid([20, 20, 20]), { threads: 4 });
    expect(workApart / work).toBeLessThan(0.24);
  });

  test("a front of middle size if they have nothing else to do", () => {
    expect(factor(grid([100, 100]), { threads: 4 }).sharedJobs).toBeGreaterThan(0);
  });

  test("no such front otherwise", () => {
    expect(factor(grid([100, 100])).sharedJobs).toBe(0);
  });
});

describe("the room for delayed pivots", () => {
  const kind = FactorKind.Ldlt;

  test("is enough for a few, so that no piece is done twice", () => {
    const { workApart, work } = factor(grid([40, 40], undefined, -2), { kind });
    expect(workApart / work).toBeLessThan(1.1);
  });

  test("is given back where it was not needed", () => {
    const { keptBytes, entries } = factor(grid([12, 12, 12], undefined, -2), { kind });
    expect(keptBytes / (8 * entries)).toBeLessThan(1.1);
  });

  test("doubles when it was too little, so that few rounds are lost", () => {
    expect(factor(coupled(grid([30, 30]), 1e-6), { kind }).rounds).toBeLessThan(20);
  });

  test("stops doubling before it takes far more memory than the factors", () => {
    const { peakBytes, entries } = factor(coupled(grid([50, 50]), 1e-6), { kind });
    expect(peakBytes / (8 * entries)).toBeLessThan(3.5);
  });
});

describe("a substitution", () => {
  function substituted(matrix, threads, count) {
    const { heap, numeric, tree } = factor(matrix);
    const executor = new CountingExecutor(heap, threads);
    const sides = Array.from({ length: count }, () => {
      const b = new HeapVector(heap, "f64", matrix.rows);
      b.view.set(plainProduct(matrix, ramp(matrix.rows)));
      return { b, out: b };
    });
    const before = heap.used;
    runTaskNow(numeric.substitute(executor, sides));
    for (const { out } of sides) checkClose(out.view, ramp(matrix.rows), 1e-10);
    const bytes = heap.used - before;
    return { legs: tree.legs, jobs: executor.sharedJobs, share: bytes / (8 * numeric.entries) };
  }

  test("with large factors has legs for many threads", () => {
    const { legs, jobs } = substituted(grid([24, 24, 24]), 4, 1);
    expect(legs).toBeGreaterThan(20);
    expect(jobs).toBe(1);
  });

  test("with small factors stays on one thread", () => {
    expect(substituted(grid([30, 30]), 4, 1)).toMatchObject({ legs: 1, jobs: 0 });
  });

  test("takes fewer lanes where their vectors would rival the factors", () => {
    expect(substituted(grid([24, 24, 24]), 64, 8).share).toBeLessThan(0.6);
  });
});
