// The first Newton steps of a fresh process. Arguments: the folder with problem.bin, its rows and entries, and the steps.

import { closeSync, openSync, readSync } from "node:fs";

const [folder, ...numbers] = process.argv.slice(2);
const [rows, entries, steps] = numbers.map(Number);
const arrays = [
  new Uint32Array(rows + 1),
  new Uint32Array(entries),
  new Float64Array(entries),
  new Float64Array(rows),
];
const file = openSync(`${folder}/problem.bin`);
for (const array of arrays) readSync(file, array);
closeSync(file);
const [rowPtr, colIdx, values, b] = arrays;

const start = performance.now();
const { factorizeSync } = await import("segsum");
const factors = factorizeSync({ rows, cols: rows, rowPtr, colIdx, values });
const out = factors.solve(b);
const first = performance.now();
for (let step = 0; step < steps; step++) {
  factors.updateValues(values);
  factors.solve(b, { out });
}
const stepMs = (performance.now() - first) / steps;
console.log(JSON.stringify({ firstMs: first - start, stepMs }));
