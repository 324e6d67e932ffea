// `npm start [FILE] [-- flags]`: the hybrid product, on a file or on a generated matrix.

import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { runWithAdapter } from "./software-gpu.js";

/** Uneven rows and some empty ones, so that both stages have work. */
function writeExample(size) {
  const lines = [];
  for (let row = 0; row < size; row++) {
    const length = row % 1000 === 999 ? 0 : 1 + ((row * 7919) % 19);
    for (let k = 0; k < length; k++)
      lines.push(`${row + 1} ${((row + 37 * k) % size) + 1} ${1 + (k % 4) / 4}`);
  }
  mkdirSync("build", { recursive: true });
  const file = "build/example.mtx";
  writeFileSync(
    file,
    `%%MatrixMarket matrix coordinate real general\n${size} ${size} ${lines.length}\n${lines.join("\n")}\n`,
  );
  console.error(`No file was given, so this multiplies a generated matrix, ${file}.`);
  return file;
}

if (!existsSync("dist/node/cli.js")) await import("./build.js");

const words = process.argv.slice(2);
if (words.length === 0 || words[0].startsWith("--")) words.unshift(writeExample(50_000));
// npm runs scripts in the project's root, but the file is named from where the user stands.
else if (words[0] !== "-") words[0] = resolve(process.env.INIT_CWD ?? ".", words[0]);

runWithAdapter([
  "dist/node/cli.js",
  "multiply",
  "--backend",
  "hybrid",
  "--precision",
  "f32",
  "--schedule",
  "0.5",
  ...words,
]);
