// One solve in a fresh process. Arguments: the folder with problem.bin, its rows and entries, the options as
// JSON, the milliseconds after which to give up, and the threads.

import { writeFileSync } from "node:fs";
import { createEngine, solve } from "segsum";
import { readProblem } from "./read-problem.js";

const [folder, ...words] = process.argv.slice(2);
const [rows, entries, options, limitMs, threads] = words.map((word) => JSON.parse(word));
const { matrix, b } = readProblem(folder, rows, entries);
const engine = await createEngine({ backend: "cpu", threads });

let [iteratedMs, isFactoring] = [0, false];
const onProgress = ({ factored }) => {
  if (!(isFactoring ||= factored !== undefined)) iteratedMs = performance.now() - start;
};
const signal = AbortSignal.timeout(Math.ceil(limitMs));
const start = performance.now();
const { x, converged, iterations, tried, factorization } = await solve(matrix, b, {
  ...options,
  engine,
  signal,
  onProgress,
});
const ms = performance.now() - start;
writeFileSync(`${folder}/result.bin`, x);
console.log(JSON.stringify({ ms, iteratedMs, converged, iterations, tried, kind: factorization?.kind }));
