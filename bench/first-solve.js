// One solve in a fresh process. Arguments: the folder with problem.bin, its rows and entries, and the options as JSON.

import { writeFileSync } from "node:fs";
import { solve } from "segsum";
import { readProblem } from "./read-problem.js";

const [folder, rows, entries, options] = process.argv
  .slice(2)
  .map((word, index) => (index ? JSON.parse(word) : word));
const { matrix, b } = readProblem(folder, rows, entries);

const memories = [];
WebAssembly.Memory = new Proxy(WebAssembly.Memory, {
  construct: (Memory, args) => memories[memories.push(new Memory(...args)) - 1],
});

const bytesBefore = process.memoryUsage.rss();
const start = performance.now();
const solving = solve(matrix, b, options);
let [tick, blockedMs] = [performance.now(), 0];
const notice = () => {
  blockedMs = Math.max(blockedMs, performance.now() - tick);
  tick = performance.now();
};
const timer = setInterval(notice, 5);
const { x, iterations } = await solving;
notice();
clearInterval(timer);
const bytes = 1024 * process.resourceUsage().maxRSS - bytesBefore;
writeFileSync(`${folder}/result.bin`, x);
console.log(
  JSON.stringify({
    ms: tick - start,
    iterations,
    bytes,
    wasmBytes: memories[0].buffer.byteLength,
    blockedMs,
  }),
);
