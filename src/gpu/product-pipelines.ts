// The pipelines of a product. They compile without blocking, and none is used before it has passed a test.

import { messageOf } from "../errors.js";
import type { Precision } from "../matrix/floats.js";
import type { Tile } from "../matrix/tile.js";
import { isKernelFault } from "./faults.js";
import type { Gpu } from "./gpu.js";
import { constantsOf, shaderSource } from "./wgsl.js";
import { checkProduct } from "./known-answer.js";
import { takesQuads, type ProductPipelines } from "./tiling.js";

async function compile(
  gpu: Gpu,
  tile: Tile,
  precision: Precision,
  subgroups: boolean,
): Promise<ProductPipelines> {
  const pipeline = (name: string, ...before: string[]): Promise<GPUComputePipeline> =>
    gpu.pipeline(
      name,
      [...before, ...[`real-${precision}.wgsl`, `${name}.wgsl`].map(shaderSource)].join("\n"),
    );
  const [stageOne, tileOffsets, carries, scatter] = await Promise.all([
    pipeline(
      `stage-one-${subgroups ? "subgroups" : "portable"}`,
      subgroups ? "enable subgroups;" : "",
      constantsOf(tile),
      shaderSource(takesQuads(tile, precision) ? "products-by-quad.wgsl" : "products-singly.wgsl"),
    ),
    ...["tile-offsets", "stage-two-carries", "stage-two-scatter"].map((name) => pipeline(name)),
  ]);
  const pipelines = { tile, precision, stageOne, tileOffsets, carries, scatter };
  await checkProduct(gpu, pipelines);
  return pipelines;
}

async function compileOrGiveWay(gpu: Gpu, tile: Tile, precision: Precision): Promise<ProductPipelines> {
  if (!gpu.adapter.subgroups) return compile(gpu, tile, precision, false);
  try {
    return await compile(gpu, tile, precision, true);
  } catch (error) {
    if (!isKernelFault(error)) throw error;
    const pipelines = await compile(gpu, tile, precision, false);
    if (gpu.adapter.subgroups) gpu.notes.push(`subgroups are not used: ${messageOf(error)}`);
    gpu.adapter.subgroups = false;
    return pipelines;
  }
}

/** With subgroups where they work, and otherwise portable. It rejects if neither does. */
export function productPipelines(gpu: Gpu, tile: Tile, precision: Precision): Promise<ProductPipelines> {
  const { T, W, S, B } = tile;
  return gpu.once(`product ${[T, W, S, B, precision]}`, () => compileOrGiveWay(gpu, tile, precision));
}
