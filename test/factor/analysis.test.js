// The choices of the scaling and the analysis, and the effort that they take, counted in calls of kernels.

import { createEngine, factorizeSync, solve } from "segsum";
import { describe, expect, test } from "vitest";
import { HeapMatrix } from "../../src/cpu/heap-matrix.js";
import { Arena, Heap, MAX_BYTES } from "../../src/cpu/heap.js";
import { directKernels } from "../../src/cpu/kernels.js";
import { runTaskNow } from "../../src/engine/tasks.js";
import { noReport } from "../../src/factor/factorizer.js";
import { RowLu } from "../../src/factor/numeric/row-lu.js";
import { Scaling } from "../../src/factor/scaling.js";
import { SerialExecutor } from "../../src/factor/serial-executor.js";
import { analyse, costOf, improve } from "../../src/factor/symbolic/analysis.js";
import { nestedDissection } from "../../src/factor/symbolic/ordering.js";
import { buildSymbolic } from "../../src/factor/symbolic/symbolic.js";
import { checkClose } from "../support/check.js";
import { elasticBlock } from "../support/elasticity.js";
import { scaled } from "../support/factorable.js";
import { plainProduct, ramp, random } from "../support/matrices.js";
import {
  assemble,
  circuit,
  cloud,
  forEntries,
  hubs,
  mapEntries,
  network,
  quadrilaterals,
  skewed,
} from "../support/patterns.js";
import { grid, tridiagonal } from "../support/systems.js";

/** With short slices, the calls of a kernel that works in slices measure its work. */
class CountingExecutor extends SerialExecutor {
  calls = [];
  shares = 0;

  constructor(sliceNs) {
    super(new Heap(false));
    this.sliceNs = sliceNs ?? this.sliceNs;
  }

  call(ns, kernel, ...args) {
    this.calls.push(kernel);
    return super.call(ns, kernel, ...args);
  }

  share(ns, describe) {
    this.shares++;
    return super.share(ns, describe);
  }

  callsOf(name) {
    const kernel = directKernels(this.heap)[name];
    expect(kernel).toBeDefined();
    return this.calls.filter((called) => called === kernel).length;
  }
}

function matched(matrix, sliceNs) {
  const executor = new CountingExecutor(sliceNs);
  const { heap } = executor;
  const [copy, scaling] = [HeapMatrix.copyOf(heap, matrix, "f64"), new Scaling(heap, matrix.rows)];
  runTaskNow(scaling.byMatching(executor, copy, false));
  return { executor, heap, arena: new Arena(heap), copy, scaling };
}

function analysed(matrix, structure, sliceNs) {
  const state = matched(matrix, sliceNs);
  const { executor, arena, copy, scaling } = state;
  return { ...state, analysis: runTaskNow(analyse(executor, arena, copy, scaling, structure, false)) };
}

/** Leaves out entries off the diagonal at random, which makes the pattern unsymmetric. */
function thinned(matrix, share) {
  const next = random(1);
  return mapEntries(matrix, (row, column, value) => (row !== column && next() < share ? undefined : value));
}

describe("an LU goes by", () => {
  test.each([
    ["sparse rows", "a small mesh, with little work for each entry", () => skewed(grid([12, 12]))],
    ["fronts", "a larger mesh", () => skewed(grid([50, 50]))],
    ["sparse rows", "as much work in an unsymmetric pattern", () => thinned(quadrilaterals(40), 0.45)],
    ["fronts", "much more work in such a pattern", () => thinned(grid([14, 14, 14]), 0.45)],
  ])("%s for %s", (way, _, build) => {
    const { analysis } = analysed(build(), "unsymmetric");
    expect(analysis.blockOf === undefined ? "fronts" : "sparse rows").toBe(way);
  });
});

describe("the block triangular form", () => {
  test("is not sought in a symmetric pattern with long rows", () => {
    expect(analysed(skewed(quadrilaterals(12)), "unsymmetric").executor.callsOf("findBlocks")).toBe(0);
  });

  test("is sought in a nearly symmetric pattern with short rows, and its blocks are ordered apart", () => {
    const matrix = circuit({ stages: 100, nodes: 20, inputs: 4, seed: 1 });
    expect(costOf(analysed(matrix, "unsymmetric").analysis).entries).toBeLessThan(14_600);
  });

  test("gets no order of its own where it leaves most of the graph in place", () => {
    const { executor } = analysed(thinned(grid([14, 14, 14]), 0.45), "unsymmetric");
    expect(["findBlocks", "startMinimumDegree"].map((name) => executor.callsOf(name))).toEqual([1, 1]);
  });
});

describe("sparse rows", () => {
  /** Factors a mesh in which a share of the diagonal has vanished, on the plan and the scaling for the intact one. */
  function factorWithout(share) {
    const mesh = skewed(grid([30, 30]));
    const { executor, heap, arena, copy, scaling, analysis } = analysed(mesh, "unsymmetric");
    const { plan, cost } = runTaskNow(buildSymbolic(executor, arena, copy, analysis));
    const next = random(1);
    const changed = mapEntries(mesh, (row, column) => (row === column && next() < share ? 0 : next() - 0.5));
    const factors = new RowLu(heap, plan, cost);
    const isComplete = runTaskNow(
      factors.factor(executor, HeapMatrix.copyOf(heap, changed, "f64"), scaling, noReport),
    );
    return { isComplete, growth: factors.entries / cost.entries };
  }

  test("have room for the fill of pivots off the diagonal", () => {
    const { isComplete, growth } = factorWithout(0.2);
    expect(isComplete).toBe(true);
    expect(growth).toBeGreaterThan(1.7);
  });

  test("give up where that fill gets out of hand", () => {
    expect(factorWithout(1).isComplete).toBe(false);
  });
});

describe("nested dissection", () => {
  /** Whether it is tried. `change` stands in for a matrix that is too large for a test. */
  function isTried({ executor, arena, analysis }, affordable, change = {}) {
    const ordering = { ...analysis.ordering, ...change };
    return runTaskNow(improve(executor, arena, { ...analysis, ordering }, affordable)).isFinal === true;
  }
  const solid = () => analysed(elasticBlock(10, 10, 10).matrix, "definite");

  test.each([
    ["vertices", () => grid([23, 23, 23])],
    ["edges", () => cloud(3000, 3, 100, 1)],
  ])("is not tried where it would take longer than it saves, for the many %s", (_, build) => {
    expect(isTried(analysed(build(), "definite"), Infinity)).toBe(false);
  });

  test("is tried only if it could bring the work down to what is affordable", () => {
    const state = solid();
    const { work } = costOf(state.analysis);
    expect([4, 16].map((excess) => isTried(state, work / excess))).toEqual([true, false]);
  });

  test("is tried only if it could make the factors fit the memory", () => {
    const state = solid();
    expect([2, 6].map((excess) => isTried(state, Infinity, { entries: (excess * MAX_BYTES) / 8 }))).toEqual([
      true,
      false,
    ]);
  });

  test("is tried once, and dropped where minimum degree is better", () => {
    const { executor, arena, analysis } = analysed(hubs(4000, 6, 1), "definite");
    const improved = runTaskNow(improve(executor, arena, analysis, Infinity));
    runTaskNow(improve(executor, arena, improved, Infinity));
    expect(executor.callsOf("numberNodes")).toBe(2);
    expect(improved.ordering).toBe(analysis.ordering);
  });

  /** With the shortest slices, each level of each bisection is a step of its own. */
  function stepsFor(matrix) {
    const { executor, arena, analysis } = analysed(matrix, "definite", 1);
    runTaskNow(nestedDissection(executor, arena, analysis.ordering.graph));
    return executor.shares;
  }

  test("leaves small parts to minimum degree", () => {
    expect(stepsFor(grid([50, 50]))).toBeLessThan(230);
  });

  test("stops coarsening a graph that hardly shrinks", () => {
    const stars = network(2000, (join) => {
      for (let node = 1; node < 2000; node++) join(node, node < 10 ? node - 1 : node % 10);
    });
    expect(stepsFor(stars)).toBeLessThan(63);
  });
});

describe("minimum degree", () => {
  const slicesFor = (matrix) => analysed(matrix, "definite", 4000).executor.callsOf("continueMinimumDegree");

  test("works on the nodes of a mesh, and not on each of their unknowns", () => {
    const { matrix } = elasticBlock(4, 4, 4);
    expect(analysed(matrix, "definite").analysis.ordering.graph.vertices).toBeLessThanOrEqual(
      matrix.rows / 3,
    );
  });

  test("gets no second graph for the sake of a few twins", () => {
    const withTwins = network(100, (join) => {
      for (let node = 1; node < 100; node++) join(node, node - 1);
      join(0, 2);
    });
    expect(analysed(withTwins, "definite").executor.callsOf("mergeGroups")).toBe(0);
  });

  test("spends nothing on dense rows", () => {
    const next = random(1);
    const chain = (rails) =>
      network(4000 + rails, (join) => {
        for (let node = 1; node < 4000; node++) {
          join(node, node - 1);
          for (let rail = 0; rail < rails; rail++) if (next() < 0.3) join(node, 4000 + rail);
        }
      });
    expect(slicesFor(chain(20))).toBeLessThan(1.1 * slicesFor(chain(0)));
  });

  test("absorbs every element that lies within the new one", () => {
    expect(slicesFor(hubs(3000, 2, 1))).toBeLessThan(210);
  });
});

describe("the scaling", () => {
  const decades = (length, span, next) => Array.from({ length }, () => 10 ** (span * (next() - 0.5)));

  /** The largest magnitude in each row of the scaled matrix. */
  function rowSizes(matrix) {
    const { heap, scaling } = matched(matrix);
    const [left, right] = [scaling.rowScales, scaling.columnScales].map((scales) =>
      heap.doubles(scales, matrix.rows),
    );
    const sizes = new Array(matrix.rows).fill(0);
    forEntries(
      scaled(matrix, left, right),
      (row, _, value) => (sizes[row] = Math.max(sizes[row], Math.abs(value))),
    );
    return sizes;
  }

  test("equilibrates a matrix with no complete matching, so that the unmatched rows too come near 1", () => {
    const next = random(1);
    const crowded = assemble(60, (add) => {
      for (let row = 0; row < 60; row++)
        for (let column = 0; column < 3; column++)
          add(row, 3 * Math.floor(row / 6) + ((row + column) % 4), 1 + next());
    });
    const sizes = rowSizes(scaled(crowded, decades(60, 24, next), decades(60, 24, next)));
    expect(Math.min(...sizes)).toBeGreaterThan(1 / 8);
    expect(Math.max(...sizes)).toBeLessThan(8);
  });

  test("equilibrates where the matching's scales would drift out of range along a chain", () => {
    // The matrix of 1e12·(1 + 0.7·z)³ is well-conditioned, but its diagonal is largest only if each scale doubles the last.
    const matrix = assemble(1200, (add) => {
      for (let row = 0; row < 1200; row++)
        [1, 2.1, 1.47, 0.343].forEach(
          (value, step) => row + step < 1200 && add(row, row + step, 1e12 * value),
        );
    });
    const factors = factorizeSync(matrix);
    checkClose(factors.solve(plainProduct(matrix, ramp(1200))), ramp(1200), 1e-10);
    factors.dispose();
  });

  test("matches a chain without walking back along it for each row", () => {
    expect(matched(tridiagonal(4000, -3, 2.1, 1), 8e4).executor.callsOf("continueMatching")).toBeLessThan(10);
  });

  test("keeps the scales of a flow level, though the entries upstream are a little larger than the diagonal", () => {
    const { heap, scaling } = matched(tridiagonal(400, -1.5, 1.3, 0.2));
    const scales = heap.doubles(scaling.columnScales, 400);
    expect(Math.max(...scales) / Math.min(...scales)).toBeLessThan(10);
  });

  test("does not search again where the matching has found no free column", () => {
    const halfEmpty = assemble(4000, (add) => {
      for (let row = 0; row < 4000; row++) for (const column of [row, row + 1]) add(row, column % 2000, 1);
    });
    expect(matched(halfEmpty, 8e4).executor.callsOf("continueMatching")).toBeLessThan(10);
  });
});

test("nested dissection gives the same order on any number of threads", async () => {
  const matrix = grid([30, 30, 30]);
  const results = [];
  for (const threads of [1, 3]) {
    const engine = await createEngine({ backend: "cpu", threads });
    results.push(await solve(matrix, plainProduct(matrix, ramp(matrix.rows)), { engine, method: "direct" }));
    await engine.dispose();
  }
  // Minimum degree alone gives more.
  expect(results[0].factorization.entries).toBeLessThan(4.5e6);
  checkClose(results[0].x, ramp(matrix.rows), 1e-11);
  expect(results[1]).toEqual(results[0]);
});
