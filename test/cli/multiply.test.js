import { expect, test } from "vitest";
import { runNode } from "../support/process.js";

const input = "%%MatrixMarket matrix coordinate real general\n4 3 3\n1 1 2\n3 2 0.5\n4 3 -1\n";

test("multiply checks and reports a product", async () => {
  const args = [
    "dist/node/cli.js",
    "multiply",
    "-",
    "--backend",
    "gpu",
    "--precision",
    "f32",
    "--tile",
    "T=2,W=1",
  ];
  const { status, stdout } = await runNode(args, { input });
  expect(status).toBe(0);
  expect(stdout).toMatch(/backend +gpu[^]*tiles +2\ndirty tiles +1\ntime .* ms[^]*GFLOP\/s\ncheck +passed/);
  expect(JSON.parse((await runNode([...args, "--json"], { input })).stdout)).toMatchObject({
    backend: "gpu",
    tiles: 2,
    dirtyTiles: 1,
    correct: true,
  });
});

test("npm start runs the hybrid product on a generated matrix", async () => {
  const { status, stdout } = await runNode(["scripts/start.js", "--repeat", "1"]);
  expect(status).toBe(0);
  expect(stdout).toMatch(/backend +hybrid[^]*GPU share +(49|50)[^]*check +passed/);
});
