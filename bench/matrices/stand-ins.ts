// Seeded stand-ins for the paper's 20 matrices: its sizes and row lengths, with columns and values of our own.

import type { Csr } from "segsum";
import { seededRandom } from "../../src/statistics.js";

type Random = () => number;

export interface StandIn {
  name: string;
  rows: number;
  cols: number;
  entries: number;
  shortest: number;
  longest: number;
  lengths: "spread" | "power law" | "a few huge";
  columns: "runs" | "narrow band" | "band" | "wide band" | "anywhere";
}

function standIn(
  name: string,
  rows: number,
  entries: number,
  shortest: number,
  longest: number,
  columns: StandIn["columns"],
  lengths: StandIn["lengths"] = "spread",
  cols = rows,
): StandIn {
  return { name, rows, cols, entries, shortest, longest, columns, lengths };
}

export const STAND_INS: StandIn[] = [
  standIn("Dense", 2000, 4e6, 2000, 2000, "anywhere"),
  standIn("Protein", 36e3, 4.3e6, 18, 204, "runs"),
  standIn("FEM/Spheres", 83e3, 6e6, 1, 81, "runs"),
  standIn("FEM/Cantilever", 62e3, 4e6, 1, 78, "runs"),
  standIn("Wind Tunnel", 218e3, 11.6e6, 2, 180, "runs"),
  standIn("FEM/Harbor", 47e3, 2.4e6, 4, 145, "runs"),
  standIn("QCD", 49e3, 39 * 49e3, 39, 39, "runs"),
  standIn("FEM/Ship", 141e3, 7.8e6, 24, 102, "runs"),
  standIn("Economics", 207e3, 1.3e6, 1, 44, "band"),
  standIn("Epidemiology", 526e3, 2.1e6 - 5e4, 2, 4, "narrow band"),
  standIn("FEM/Accelerator", 121e3, 2.6e6, 0, 81, "wide band"),
  standIn("Circuit", 171e3, 959e3, 1, 353, "wide band"),
  standIn("Webbase", 1e6, 3.1e6, 1, 4700, "anywhere", "power law"),
  standIn("LP", 4000, 11.3e6, 1, 56_200, "anywhere", "power law", 1.1e6),
  standIn("ASIC_680k", 683e3, 3.9e6, 1, 395e3, "wide band", "a few huge"),
  standIn("boyd2", 466e3, 1.5e6, 2, 93e3, "wide band", "a few huge"),
  standIn("dc2", 117e3, 766e3, 1, 114e3, "wide band", "a few huge"),
  standIn("ins2", 309e3, 2.8e6, 5, 309e3, "wide band", "a few huge"),
  standIn("rajat21", 412e3, 1.9e6, 1, 119e3, "wide band", "a few huge"),
  standIn("transient", 179e3, 962e3, 1, 60e3, "wide band", "a few huge"),
];

/** The same kind of matrix, with about `factor` times the rows and entries. */
export function scaled(spec: StandIn, factor: number): StandIn {
  const rows = Math.max(8, Math.round(spec.rows * factor));
  const cols =
    spec.lengths === "power law" && spec.cols > spec.rows
      ? spec.cols
      : Math.max(rows, Math.min(spec.longest, 2000));
  const longest = spec.lengths === "a few huge" ? Math.round(spec.longest * factor) : spec.longest;
  const entries = Math.round((spec.entries * rows) / spec.rows);
  return { ...spec, rows, cols, entries, longest: Math.min(longest, cols, entries >> 2) };
}

/** A function from a uniform number to a length, for which the mean is about right. */
function lengthLaw({ shortest, longest, lengths }: StandIn, mean: number): (uniform: number) => number {
  const range = longest - shortest;
  const fitted = (law: (parameter: number, uniform: number) => number): ((uniform: number) => number) => {
    const length = (parameter: number, uniform: number): number =>
      shortest + Math.min(range, Math.floor(law(parameter, uniform)));
    let [low, high] = [0, 2 * range + 9];
    for (let step = 0; step < 50; step++) {
      let sum = 0;
      for (let sample = 0.5; sample < 20_000; sample++) sum += length((low + high) / 2, sample / 20_000);
      if (sum / 20_000 < mean) low = (low + high) / 2;
      else high = (low + high) / 2;
    }
    return (uniform) => length(low, uniform);
  };
  if (lengths === "power law") return fitted((scale, uniform) => scale * ((1 - uniform) ** -0.8 - 1));
  if (mean - shortest < range / 3) return fitted((scale, uniform) => -scale * Math.log(1 - uniform));
  return fitted((power, uniform) => (range + 1) * uniform ** (1 / power));
}

export function rowLengths(spec: StandIn, random: Random): Uint32Array {
  const { rows, entries, shortest, longest } = spec;
  const special =
    spec.lengths === "a few huge" ? [longest, longest >> 1, longest >> 2, shortest] : [longest, shortest];
  const law = lengthLaw(
    spec,
    (entries - special.reduce((sum, length) => sum + length)) / (rows - special.length),
  );
  const lengths = Uint32Array.from({ length: rows }, () => law(random()));
  const fixed = new Set(special.map((_, index) => Math.floor((rows * (index + random())) / special.length)));
  [...fixed].forEach((row, index) => (lengths[row] = special[index]));

  let missing = entries - lengths.reduce((sum, length) => sum + length);
  for (let tries = 0; missing !== 0 && tries < 20 * entries; tries++) {
    const row = Math.floor(random() * rows);
    const length = lengths[row] + Math.sign(missing);
    if (fixed.has(row) || length < shortest || length > longest) continue;
    lengths[row] = length;
    missing -= Math.sign(missing);
  }
  return lengths;
}

function bandWidth({ columns, cols }: StandIn): number {
  return { "narrow band": 1500, runs: 4000, band: 10_000, "wide band": cols / 5, anywhere: cols }[columns];
}

/** Distinct, sorted columns: runs of the given sizes, with the rest of the band dealt out at random between them. */
function fillRow(spec: StandIn, row: number, columns: Uint32Array, random: Random): void {
  const width = Math.floor(Math.min(spec.cols, Math.max(bandWidth(spec), 2 * columns.length)));
  const first = Math.min(
    Math.max(Math.floor((row * spec.cols) / spec.rows - width / 2), 0),
    spec.cols - width,
  );
  let below = 0;
  for (let position = 0; position < columns.length;) {
    const left = columns.length - position;
    const run = Math.min(left, spec.columns === "runs" ? 3 + Math.floor(random() * 7) : 1);
    // The least of the uniform numbers that are still to come.
    below += (1 - below) * (1 - random() ** (1 / Math.ceil(left / (spec.columns === "runs" ? 6 : 1))));
    const gaps = Math.min(Math.floor(below * (width - columns.length + 1)), width - columns.length);
    for (const end = position + run; position < end; position++) columns[position] = first + gaps + position;
  }
}

export function generate(spec: StandIn, seed = 1): Csr {
  const random = seededRandom(seed);
  const { rows, cols } = spec;
  const rowPtr = new Uint32Array(rows + 1);
  rowLengths(spec, random).forEach((length, row) => (rowPtr[row + 1] = rowPtr[row] + length));
  const colIdx = new Uint32Array(rowPtr[rows]);
  for (let row = 0; row < rows; row++)
    fillRow(spec, row, colIdx.subarray(rowPtr[row], rowPtr[row + 1]), random);
  const values = new Float64Array(colIdx.length);
  for (let entry = 0; entry < values.length; entry++) values[entry] = 2 * random() - 1;
  return { rows, cols, rowPtr, colIdx, values };
}

export function standInNamed(name: string): StandIn {
  const spec = STAND_INS.find((candidate) => candidate.name === name);
  if (!spec) throw new Error(`there is no stand-in named ${name}`);
  return spec;
}
