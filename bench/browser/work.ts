// The work that the browser benchmark times. It runs as it is in a page and in Node, each time in a fresh one.

import {
  createEngine,
  factorizeSync,
  multiply,
  solve,
  type Csr,
  type Floats,
  type SolveOptions,
} from "segsum";
import { median } from "../../src/statistics.js";
import { resident } from "../contenders.js";
import { elasticity } from "../matrices/elasticity.js";
import { poisson } from "../matrices/poisson.js";
import { compare } from "../timing.js";

const NEWTON = { first: 1000, rounds: 21, steps: 1000 };

/** Milliseconds, by the name of a figure. */
export type Times = Record<string, number>;

function knownSolution({ cols }: Csr): Float64Array {
  return new Float64Array(cols).map((_, column) => 1 + (column % 7) / 8);
}

function checkClose(actual: Floats, expected: Floats): void {
  if (!expected.every((value, row) => Math.abs(value - actual[row]) <= 1e-4 * (1 + Math.abs(value))))
    throw new Error("a result is wrong");
}

/** Up to now, since the page began to load or the process started. */
async function firstResult(): Promise<Times> {
  const loaded = performance.now();
  const matrix = poisson(10, 2);
  const { x } = await solve(matrix, multiply(matrix, knownSolution(matrix)));
  const ms = performance.now();
  checkClose(x, knownSolution(matrix));
  return { "from the start to the first result, 100 unknowns": ms, "of that, before the call": loaded };
}

async function products(): Promise<Times> {
  const engine = await createEngine({ backend: "cpu" });
  const times: Times = {};
  for (const [name, matrix] of Object.entries({
    "Poisson 60³": poisson(60, 3),
    elasticity: elasticity(20),
  })) {
    const x = knownSolution(matrix);
    const contenders = [];
    for (const layout of ["csr", "packed"] as const)
      contenders.push(await resident(`product, ${name}, ${layout}`, engine, matrix, x, { layout }));
    Object.assign(times, await compare(contenders));
    for (const { result } of contenders) checkClose((await result?.()) as Floats, multiply(matrix, x));
  }
  await engine.dispose();
  return times;
}

async function firstSolve(name: string, matrix: Csr, options: SolveOptions = {}): Promise<Times> {
  const b = multiply(matrix, knownSolution(matrix));
  const start = performance.now();
  const { x } = await solve(matrix, b, options);
  const ms = performance.now() - start;
  checkClose(x, knownSolution(matrix));
  return { [`first solve, ${name}`]: ms };
}

function newtonLoop(): Times {
  const matrix = poisson(10, 2);
  const [b, out] = [multiply(matrix, knownSolution(matrix)), new Float64Array(matrix.rows)];
  const factors = factorizeSync(matrix);
  const timeOf = (steps: number): number => {
    const start = performance.now();
    for (let step = 0; step < steps; step++) {
      factors.updateValues(matrix.values);
      factors.solve(b, { out });
    }
    return performance.now() - start;
  };
  const first = timeOf(NEWTON.first);
  const later = median(Array.from({ length: NEWTON.rounds }, () => timeOf(NEWTON.steps)));
  checkClose(out, knownSolution(matrix));
  return { "the first 1,000 Newton steps, 100 unknowns": first, "1,000 later ones": later };
}

export const WORK: Record<string, () => Times | Promise<Times>> = {
  firstResult,
  products,
  small: () => firstSolve("Poisson 100²", poisson(100, 2)),
  multigrid: () => firstSolve("Poisson 60³", poisson(60, 3)),
  direct: () => firstSolve('elasticity, "direct"', elasticity(16), { method: "direct" }),
  newtonLoop,
};
