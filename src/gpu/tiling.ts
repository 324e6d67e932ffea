// Fitting the tile parameters and the size of a piece to a device.

import { SegsumError } from "../errors.js";
import { bytesOf, type Precision } from "../matrix/floats.js";
import { DEFAULT_TILE, type Tile } from "../matrix/tile.js";
import type { Gpu } from "./gpu.js";

/** The workgroup size of the shaders that take one row or one tile for each invocation. */
export const WORKGROUP = 128;

/** The carries of a row that spans so many bunches are added up by a whole workgroup. */
export const LONG_ROW_BUNCHES = 8;
/** The subgroup sizes that are taken for T. An adapter that allows less than this range mostly runs at the default. */
const SUBGROUP_SIZES = { least: 8, most: 64 };

/** The pipelines of a product, for one tile and precision. */
export interface ProductPipelines extends Record<
  "stageOne" | "tileOffsets" | "carries" | "scatter",
  GPUComputePipeline
> {
  tile: Tile;
  precision: Precision;
}

/** Whether stage one loads four entries at a time. */
export function takesQuads({ W }: Tile, precision: Precision): boolean {
  return precision === "f32" && W % 4 === 0;
}

/** The workgroup arrays of stage-one.wgsl, each rounded up to 16 bytes as WebGPU counts them. */
function workgroupBytes(tile: Tile, precision: Precision): number {
  const { T, W, B } = tile;
  const real = bytesOf(precision);
  const lanes = T * B;
  const gap = takesQuads(tile, precision) ? 4 : 1 - (W % 2);
  const arrays = [
    (lanes * W + Math.floor((lanes * W) / 32) * gap) * real,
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

/** Fills in the defaults. A bunch is a subgroup, so that its scan needs only shuffles. Unless B is given, it shrinks until the rest fits. */
export function fitTile(
  given: Partial<Tile>,
  precision: Precision,
  { adapter, device: { limits } }: Gpu,
): Tile {
  const { subgroupSize = 0 } = adapter;
  const T =
    subgroupSize < SUBGROUP_SIZES.least ? DEFAULT_TILE.T : Math.min(subgroupSize, SUBGROUP_SIZES.most);
  const tile = {
    ...DEFAULT_TILE,
    ...(given.T === undefined && given.B === undefined && { T, B: WORKGROUP / T }),
    ...given,
  };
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
      gpu.submitWork,
      workgroups * tile * S,
      // A row counts twice in `workOf`.
      (workgroups - 1) * WORKGROUP * Math.min(tile, 2),
      (gpu.bindingBytes - 256) / readBack,
    ),
  );
}
