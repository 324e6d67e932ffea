import { createEngine, eigs, fromTriplets, pagerank, readMatrix, solve } from "segsum";
import { describe, expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { DATA } from "../support/data.js";
import { plainProduct, repeat } from "../support/matrices.js";
import { dense, grid, laplacianOf, norm, solveDense, tridiagonal } from "../support/systems.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const normalized = (values) =>
  values.map(
    (
      (total) => (value) =>
        value / total
    )(sum(values)),
  );

describe("pagerank", () => {
  const links = [
    [0, 2, 1, 0, 0],
    [0, 0, 0, 0, 0],
    [5, 0, 1, 1, 0],
    [0, 0, 3, 0, 0],
    [1, 0, 0, 0, 0],
  ];

  test.each([
    {},
    { damping: 0.5, personalization: [0, 1, 0, 0, 3] },
    { weighted: false },
    { damping: 0 },
    { damping: 0.99 },
  ])("with %j solves its linear system", async (options) => {
    const { damping = 0.85, personalization = repeat(5, 1), weighted = true } = options;
    const weights = weighted ? links : links.map((row) => row.map(Math.sign));
    const system = weights.map((_, to) =>
      weights.map((row, from) => Number(from === to) - damping * (row[to] / sum(row) || 0)),
    );
    const { scores, converged } = await pagerank(dense(links), options);
    expect(converged).toBe(true);
    checkClose(scores, normalized(solveDense(system, personalization)), 1e-10);
  });

  test("on the gpu backend gives the same", async () => {
    const engine = await createEngine({ backend: "gpu" });
    checkClose(
      (await pagerank(dense(links), { engine })).scores,
      (await pagerank(dense(links))).scores,
      1e-13,
    );
    expect(engine.runtime.gpu.counts.submits).toBeGreaterThan(10);
    await engine.dispose();
  });

  test.skipIf(!DATA).each(["wiki-Vote", "p2p-Gnutella31"])(
    "on %s agrees with Gauss-Seidel on the linear system",
    async (name) => {
      const graph = await readMatrix(`${DATA}/matrices/${name}.mtx.gz`);
      const { rows, rowPtr, colIdx, values } = graph;
      // (I - 0.85·Pᵀ)·x = 1, by pushing each vertex's residual along its links.
      const [x, residual] = [new Float64Array(rows), new Float64Array(rows).fill(1)];
      while (sum(residual) > 1e-14) {
        for (let from = 0; from < rows; from++) {
          const [moved, total] = [residual[from], sum(values.subarray(rowPtr[from], rowPtr[from + 1]))];
          [x[from], residual[from]] = [x[from] + moved, 0];
          for (let entry = rowPtr[from]; entry < rowPtr[from + 1]; entry++)
            residual[colIdx[entry]] += (0.85 * moved * values[entry]) / total;
        }
      }
      const { scores } = await pagerank(graph);
      expect(sum(normalized(x).map((value, vertex) => Math.abs(value - scores[vertex])))).toBeLessThan(1e-9);
    },
  );

  test("says when it stopped early, and refuses what has no answer", async () => {
    expect(await pagerank(dense(links), { maxIterations: 2 })).toMatchObject({
      converged: false,
      iterations: 2,
    });
    await expect(
      pagerank(
        dense([
          [0, -1],
          [1, 0],
        ]),
      ),
    ).rejects.toThrow(/values\[0\] is -1/);
    await expect(pagerank(dense([[1, 1]]))).rejects.toThrow(/square/);
    await expect(pagerank(dense(links), { damping: 1 })).rejects.toThrow(/below 1/);
    await expect(pagerank(dense(links), { personalization: repeat(5, 0) })).rejects.toThrow(/all zeros/);
  });
});

describe("eigs", () => {
  async function expectPairs(matrix, options, expected, a = matrix) {
    const { values, vectors, converged } = await eigs(a, { count: expected.length, ...options });
    expect(converged).toBe(true);
    checkClose(
      values,
      expected,
      expected.map((value) => 1e-9 * Math.abs(value) + 1e-11),
    );
    vectors.forEach((vector, k) => {
      expect(
        norm(plainProduct(matrix, vector).map((value, row) => value - values[k] * vector[row])),
      ).toBeLessThanOrEqual(1.1e-8 * Math.abs(values[k]) + 1e-12 * norm(matrix.values));
      checkClose(
        vectors.map((other) => sum(other.map((value, row) => value * vector[row]))),
        vectors.map((_, j) => Number(j === k)),
        1e-10,
      );
    });
  }

  function spectrum(sizes) {
    const line = (n) =>
      Array.from({ length: n }, (_, k) => 4 * Math.sin((Math.PI * (k + 1)) / (2 * n + 2)) ** 2);
    return sizes
      .reduce((sums, n) => sums.flatMap((value) => line(n).map((other) => value + other)), [0])
      .sort((a, b) => a - b);
  }

  test.each([[[30, 30]], [[9, 9, 9]], [[3, 3]], [[80, 80]]])(
    "finds both ends of the grid Laplacian on %j, with multiplicities",
    async (sizes) => {
      await expectPairs(grid(sizes), { which: "smallest" }, spectrum(sizes).slice(0, 7));
      if (sizes[0] < 80) await expectPairs(grid(sizes), {}, spectrum(sizes).reverse().slice(0, 7));
    },
  );

  test("orders by signed value, for a matrix-free operator too", async () => {
    const matrix = grid([12, 12], undefined, -3);
    const expected = spectrum([12, 12])
      .slice(0, 4)
      .map((value) => value - 3);
    await expectPairs(matrix, { which: "smallest" }, expected);
    await expectPairs(matrix, { which: "smallest" }, expected, {
      rows: 144,
      cols: 144,
      apply: (x, out) => out.set(plainProduct(matrix, x)),
    });
  });

  test("finds a zero for each component of a graph, and all of a degenerate spectrum", async () => {
    const paths = Array.from({ length: 90 }, (_, vertex) => [
      vertex,
      vertex % 30 === 29 ? vertex : vertex + 1,
    ]);
    await expectPairs(fromTriplets(laplacianOf(paths)), { which: "smallest" }, [
      0,
      0,
      0,
      4 * Math.sin(Math.PI / 60) ** 2,
    ]);
    for (const value of [0, 2]) await expectPairs(tridiagonal(50, 0, value, 0), {}, repeat(5, value));
    await expectPairs(dense([[7]]), {}, [7]);
  });

  // From scipy.linalg.eigvalsh on the dense matrices, SciPy 1.17.1.
  test.skipIf(!DATA).each([
    ["1138_bus.mtx", "smallest", [0.003516860007236, 0.09862234733937, 0.1241279306711, 0.1768149304522]],
    ["1138_bus.mtx", "largest", [30148.79442195, 30010.49003665, 30001.30387136, 21947.83632803]],
    ["nos3.mtx.gz", "smallest", [0.01828839439111, 0.2488598861501, 0.2671801822152, 1.166601955121]],
    ["nos3.mtx.gz", "largest", [689.9039605658, 684.5858636353, 677.2072368202, 675.8195632075]],
    ["zenios.mtx", "smallest", [-1.4055985944, -1.247918012416, -1.091562757971, -1.009704557488]],
    ["zenios.mtx", "largest", [3.337948160405, 3.009786836877, 2.356694241423, 2.098185446376]],
  ])("agrees with SciPy on %s, %s", async (name, which, expected) => {
    await expectPairs(await readMatrix(`${DATA}/matrices/${name}`), { which }, expected);
  });

  test("says when it stopped early, and refuses what it cannot do", async () => {
    expect(await eigs(grid([30, 30]), { maxIterations: 2 })).toMatchObject({
      converged: false,
      iterations: 2,
    });
    await expect(eigs(tridiagonal(9, 1, 2, 3))).rejects.toThrow(/symmetric/);
    await expect(eigs(grid([3]), { count: 4 })).rejects.toThrow(/count is 4/);
    expect((await solve(grid([3]), [1, 2, 3])).converged).toBe(true);
  });
});
