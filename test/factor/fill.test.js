// The size of the factors, which is exact where a time is not. A bare bound is about a tenth above what the code gives,
// and below what it gives without the heuristic that the test names.

import { factorizeSync } from "segsum";
import { describe, expect, test } from "vitest";
import { HeapMatrix } from "../../src/cpu/heap-matrix.js";
import { Arena, Heap } from "../../src/cpu/heap.js";
import { runTaskNow } from "../../src/engine/tasks.js";
import { SerialExecutor } from "../../src/factor/serial-executor.js";
import { compress, graphOf } from "../../src/factor/symbolic/graph.js";
import { minimumDegree, nestedDissection } from "../../src/factor/symbolic/ordering.js";
import { checkClose } from "../support/check.js";
import { elasticBlock } from "../support/elasticity.js";
import { plainProduct, ramp, random } from "../support/matrices.js";
import {
  assemble,
  circuit,
  cloud,
  coupled,
  forEntries,
  hubs,
  mapEntries,
  network,
  quadrilaterals,
  renumbered,
  skewed,
  stokes,
} from "../support/patterns.js";
import { grid } from "../support/systems.js";

/** The entries of factors that are of the given kind, and solve a system. */
function entriesOf(matrix, kind) {
  const factors = factorizeSync(matrix);
  try {
    expect(factors.kind).toBe(kind);
    checkClose(factors.solve(plainProduct(matrix, ramp(matrix.rows))), ramp(matrix.rows), 1e-8);
    return factors.entries;
  } finally {
    factors.dispose();
  }
}

/** The `entries` and `work` that an ordering predicts. */
function predict(ordering, matrix) {
  const heap = new Heap(false);
  const [executor, arena] = [new SerialExecutor(heap), new Arena(heap)];
  const graph = runTaskNow(graphOf(executor, arena, HeapMatrix.copyOf(heap, matrix, "f64")));
  return runTaskNow(ordering(executor, arena, runTaskNow(compress(executor, arena, graph))));
}

describe("meshes", () => {
  test("a square mesh stays below George's 7.75·n·log₂k entries for nested dissection, however it is numbered", () => {
    const k = 127;
    const george = 7.75 * k * k * Math.log2(k);
    const mesh = quadrilaterals(k);
    for (const matrix of [mesh, renumbered(mesh, 1)]) {
      expect(entriesOf(matrix, "cholesky")).toBeLessThan(george);
      expect(predict(nestedDissection, matrix).entries).toBeLessThan(0.75 * george);
    }
  });

  test("nested dissection brings a cube to under a fifth of its band", () => {
    const k = 30;
    expect(entriesOf(grid([k, k, k]), "cholesky")).toBeLessThan(k ** 5 / 5);
  });

  test("nested dissection serves a solid with three unknowns at each node", () => {
    expect(entriesOf(elasticBlock(12, 12, 12).matrix, "cholesky")).toBeLessThan(1.7e6);
  });

  test("minimum degree leaves a tree without fill", () => {
    expect(predict(minimumDegree, renumbered(hubs(3000, 1, 1), 2)).entries).toBe(2 * 3000 - 1);
  });

  test("minimum degree merges the variables that have become alike", () => {
    expect(predict(minimumDegree, quadrilaterals(127)).work).toBeLessThan(56e6);
  });
});

describe("nested dissection", () => {
  // One separator is a matter of luck, so each bound is on the work for several graphs together.
  const workFor = (build) =>
    [1, 2, 3].reduce((sum, seed) => sum + predict(nestedDissection, build(seed)).work, 0);

  test("coarsens along the strongest edges, and improves a separator on each level, also by moves uphill", () => {
    expect(workFor((seed) => cloud(6000, 2, 14, seed))).toBeLessThan(20e6);
  });

  test("bisects again down to small parts, and lets no part have nearly all", () => {
    expect(workFor((seed) => cloud(5000, 3, 30, seed))).toBeLessThan(650e6);
  });

  test("prefers the separator with the more even parts", () => {
    expect(workFor((seed) => hubs(2000, 4, seed))).toBeLessThan(230e6);
  });

  test("goes on improving a separator while that gains", () => {
    expect(workFor((seed) => hubs(3000, 2, seed))).toBeLessThan(53e6);
  });

  test("counts the separators in the degrees within the parts", () => {
    expect(workFor((seed) => elasticBlock(6 + seed, 8, 8).matrix)).toBeLessThan(195e6);
  });

  test("improves the first separator, which is the only one where the graph cannot be coarsened", () => {
    const next = random(1);
    const fewCentres = network(900, (join) => {
      for (let node = 30; node < 900; node++)
        for (let tie = 0; tie < 4; tie++) join(node, Math.floor(30 * next()));
    });
    // With the centres last, no other column has more than five entries.
    expect(predict(nestedDissection, fewCentres).entries).toBeLessThanOrEqual(5 * 870 + (30 * 31) / 2);
  });
});

describe("saddle points", () => {
  test("a constraint is not paired with an unknown whose diagonal is strong", () => {
    expect(entriesOf(stokes(30), "ldlt")).toBeLessThan(73_000);
  });

  test("matched unknowns with no diagonal are ordered together", () => {
    expect(entriesOf(coupled(grid([30, 30]), 0), "ldlt")).toBeLessThan(48_000);
  });

  test("so are those with a weak diagonal, in an LU too", () => {
    expect(entriesOf(skewed(coupled(quadrilaterals(25), 1e-6)), "lu")).toBeLessThan(94_000);
  });
});

describe("unsymmetric matrices", () => {
  test("the matched entries stay where they are in a nearly symmetric pattern", () => {
    const next = random(1);
    const matrix = mapEntries(quadrilaterals(40), () => (next() < 0.02 ? undefined : next() - 0.5));
    expect(entriesOf(matrix, "lu")).toBeLessThan(82_000);
  });

  test("they move to the diagonal in any other pattern", () => {
    const mesh = quadrilaterals(20);
    const matrix = assemble(400, (add) =>
      forEntries(mesh, (row, column, value) => add((row * 37) % 400, column, value)),
    );
    expect(entriesOf(matrix, "lu")).toBeLessThan(1.1 * entriesOf(skewed(mesh), "lu"));
  });

  test("the matching prefers the diagonal among entries of about one size", () => {
    const next = random(1);
    const matrix = assemble(1600, (add) => {
      forEntries(renumbered(grid([40, 40]), 1), (row, column) => {
        if (row !== column) add(row, column, Math.sign(next() - 0.5) * (1 + 0.4 * next()));
      });
      for (let row = 0; row < 1600; row++) add(row, row, 1.45);
    });
    expect(entriesOf(matrix, "lu")).toBeLessThan(51_000);
  });

  test("the block triangular form leaves a circuit of many stages nearly without fill", () => {
    const matrix = circuit({ stages: 100, nodes: 20, inputs: 4, seed: 1 });
    expect(entriesOf(matrix, "lu")).toBeLessThan(1.3 * matrix.values.length);
  });
});
