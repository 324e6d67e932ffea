// -u'' = 2 on (0, 1) with u = 0 at both ends. The matrix is never stored: a function applies it.

import { solve } from "segsum";

const n = 199;
const h = 1 / (n + 1);

const secondDifference = {
  rows: n,
  cols: n,
  apply(x, out) {
    for (let i = 0; i < n; i++) out[i] = (2 * x[i] - (x[i - 1] ?? 0) - (x[i + 1] ?? 0)) / (h * h);
  },
};

const { x, method, iterations } = await solve(secondDifference, new Float64Array(n).fill(2));
console.log(`centre ${x[99].toFixed(4)}, exact 0.2500, by ${method} in ${iterations} iterations`);
