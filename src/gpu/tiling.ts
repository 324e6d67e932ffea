// Fitting the tile parameters and the size of a piece to a device, and the pipelines that follow from them.

import { SegsumError } from "../errors.js";
import { bytesOf, type Precision } from "../matrix/floats.js";
import { DEFAULT_TILE, type Tile } from "../matrix/tile.js";
import { shaderSource, type Gpu } from "./gpu.js";

/** The workgroup size of the shaders that take one row or one tile for each invocation. */
export const WORKGROUP = 128;

/** Stage two walks a row's bunches in one loop, which must stay below Mesa's 65,535 rounds. */
const MAX_BUNCHES = 32768;
/** One submit takes this many entries at most: far below a watchdog's two seconds on any GPU. */
export const MAX_SUBMIT_ENTRIES = 2 ** 24;

/** The workgroup arrays of stage-one.wgsl, each rounded up to 16 bytes as WebGPU counts them. */
function workgroupBytes({ T, W, B }: Tile, precision: Precision): number {
  const real = bytesOf(precision);
  const lanes = T * B;
  const arrays = [
    lanes * (W | 1) * real,
    lanes * Math.ceil(W / 32) * 4,
    lanes * 2 * real,
    Math.ceil(lanes / 4) * 2 * real,
    B * real,
    4,
    4,
  ];
  return arrays.reduce((sum, bytes) => sum + Math.ceil(bytes / 16) * 16, 0);
}

function obstacle(tile: Tile, precision: Precision, limits: GPUSupportedLimits): string | undefined {
  const lanes = Math.min(limits.maxComputeInvocationsPerWorkgroup, limits.maxComputeWorkgroupSizeX);
  if (tile.T * tile.B > lanes) {
    return `tile.T · tile.B is ${tile.T * tile.B} lanes, but this device's limit is ${lanes} in a workgroup; lower T or B`;
  }
  const bytes = workgroupBytes(tile, precision);
  if (bytes > limits.maxComputeWorkgroupStorageSize) {
    return `tile.T, tile.W and tile.B need ${bytes} bytes of workgroup memory, but this device's limit is ${limits.maxComputeWorkgroupStorageSize}; lower one of them`;
  }
  return undefined;
}

/** Fills in the defaults. Unless B is given, it shrinks until the rest fits. */
export function fitTile(given: Partial<Tile>, precision: Precision, limits: GPUSupportedLimits): Tile {
  const tile = { ...DEFAULT_TILE, ...given };
  while (given.B === undefined && tile.B > 1 && obstacle(tile, precision, limits)) tile.B--;
  const problem = obstacle(tile, precision, limits);
  if (problem) throw new SegsumError("limit-exceeded", problem);
  return tile;
}

/** The most entries and rows that one piece may have together. */
export function pieceCapacity(gpu: Gpu, { T, W, S }: Tile, precision: Precision): number {
  const tile = T * W;
  const real = bytesOf(precision);
  const workgroups = gpu.device.limits.maxComputeWorkgroupsPerDimension;
  // A read-back holds y, the speculator and the synchronizer.
  const readBack = real + 8 / tile + (2 * real) / (tile * S);
  return Math.floor(
    Math.min(
      MAX_SUBMIT_ENTRIES,
      Math.min(MAX_BUNCHES, workgroups) * tile * S,
      // A row counts twice in `workOf`.
      (workgroups - 1) * WORKGROUP * Math.min(tile, 2),
      (gpu.bindingBytes - 256) / readBack,
    ),
  );
}

export type Stage = "tile-offsets" | "stage-one" | "stage-two";

export function stagePipeline(gpu: Gpu, stage: Stage, tile: Tile, precision: Precision): GPUComputePipeline {
  const subgroups = stage === "stage-one" && gpu.adapter.subgroups;
  const file = stage === "stage-one" ? `stage-one-${subgroups ? "subgroups" : "portable"}` : stage;
  const code = [
    subgroups ? "enable subgroups;" : "",
    ...Object.entries(tile).map(([name, value]) => `const ${name} = ${value}u;`),
    shaderSource(`real-${precision}.wgsl`),
    shaderSource(`${file}.wgsl`),
  ];
  return gpu.pipeline(file, code.join("\n"));
}
