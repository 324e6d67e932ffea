// The first Newton steps of a fresh process. Arguments: the folder with problem.bin, its rows and entries, and the steps.

import { readProblem } from "./read-problem.js";

const [folder, ...numbers] = process.argv.slice(2);
const [rows, entries, steps] = numbers.map(Number);
const { matrix, b } = readProblem(folder, rows, entries);

const start = performance.now();
const { factorizeSync } = await import("segsum");
const factors = factorizeSync(matrix);
const out = factors.solve(b);
const first = performance.now();
for (let step = 0; step < steps; step++) {
  factors.updateValues(matrix.values);
  factors.solve(b, { out });
}
const stepMs = (performance.now() - first) / steps;
console.log(JSON.stringify({ firstMs: first - start, stepMs }));
