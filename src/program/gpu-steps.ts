// Turns the blocks of a program into dispatches.

import { HISTORY_LENGTH, HISTORY_START, ScalarOperation, VectorOperation } from "../../assembly/protocol.js";
import type { Dispatch } from "../gpu/dispatch.js";
import { Usage, type Buffers, type Gpu } from "../gpu/gpu.js";
import { constantsOf, shaderSource } from "../gpu/wgsl.js";
import { fuse, vectorsOf, type Fused } from "./fuse.js";
import type { Block, Vec, VectorStep } from "./recorder.js";

const INVOCATIONS = 128;
const MAX_WORKGROUPS = 512;
/** Elements for each invocation before a vector takes another workgroup. */
const ELEMENTS_FOR_AN_INVOCATION = 8;
/** With the state and the partial sums, these make the eight storage buffers that a shader may have. */
const MAX_VECTORS = 6;
/** As many as `reduceDots` and `Parameters` in vector-steps.wgsl have room for. */
const MAX_STEPS = 8;
/** One dispatch's uniforms, and the alignment of a binding. */
const PARAMETER_BYTES = 256;

function vectorShader(steps: VectorStep[], vectors: Vec[]): string {
  const element = (vector: Vec): string => `v${vectors.indexOf(vector)}[i]`;
  let dots = 0;
  const statements = steps.map(({ operation, out, x, y }, index) => {
    if (!out) return `dots[${dots++}] += ${element(x)} * ${element(y)};`;
    return `${element(out)} = ${operation === VectorOperation.Multiply ? `${element(x)} * ${element(y)}` : `combine(${index}u, ${element(x)}, ${element(y)})`};`;
  });
  return [
    constantsOf({ INVOCATIONS, DOTS: dots, MAX_WORKGROUPS }),
    ...vectors.map(
      (_, index) => `@group(0) @binding(${3 + index}) var<storage, read_write> v${index}: array<f32>;`,
    ),
    `fn runSteps(i: u32) { ${statements.join(" ")} }`,
    shaderSource("vector-steps.wgsl"),
  ].join("\n");
}

/** Blocks as groups of steps, with a pipeline for each group of vector steps and one for all scalar steps. */
export interface CompiledBlocks {
  groups: Map<Block, Fused[]>;
  vectorPipelines: Map<Fused, GPUComputePipeline>;
  scalarPipeline: GPUComputePipeline;
}

export async function compileBlocks(gpu: Gpu, blocks: readonly Block[]): Promise<CompiledBlocks> {
  const fits = (steps: VectorStep[]): boolean =>
    steps.length <= MAX_STEPS && vectorsOf(steps).length <= MAX_VECTORS;
  const groups = new Map(blocks.map((block) => [block, fuse(block, fits)]));
  const vectorGroups = [...groups.values()].flat().filter((group) => group.kind === "vector");
  const constants = constantsOf({ ...ScalarOperation, HISTORY_START, HISTORY_LENGTH });
  const [scalarPipeline, ...pipelines] = await Promise.all([
    gpu.pipeline("scalar steps", `${constants}\n${shaderSource("scalar-steps.wgsl")}`),
    ...vectorGroups.map(({ steps }) => gpu.pipeline("vector steps", vectorShader(steps, vectorsOf(steps)))),
  ]);
  const vectorPipelines = new Map(vectorGroups.map((group, index) => [group, pipelines[index]]));
  return { groups, vectorPipelines, scalarPipeline };
}

/** `state` holds the scalars. */
export function bindBlocks(
  buffers: Buffers,
  { groups, vectorPipelines, scalarPipeline }: CompiledBlocks,
  state: GPUBuffer,
  bufferOf: (vector: Vec) => GPUBuffer,
): Map<Block, Dispatch[]> {
  const { gpu } = buffers;
  const partials = buffers.create("partial sums", 4 * MAX_STEPS * MAX_WORKGROUPS);
  const parameters = new Uint32Array((2 * [...groups.values()].flat().length * PARAMETER_BYTES) / 4);
  const parameterBuffer = buffers.create("step parameters", parameters.byteLength, Usage.Parameters);
  const instructions = new Uint32Array(4 * [...groups.keys()].flat().length);
  const instructionBuffer = buffers.create("scalar steps", instructions.byteLength);
  let offset = -PARAMETER_BYTES;
  const uniforms = (words: number[]): GPUBufferBinding => {
    parameters.set(words, (offset += PARAMETER_BYTES) / 4);
    return { buffer: parameterBuffer, offset, size: PARAMETER_BYTES };
  };

  let [written, submitted, sums] = [0, 0, 0];
  const write = (instruction: number[]): void => instructions.set(instruction, 4 * written++);
  // The sums of a group's dot products share a dispatch with the formulas behind them.
  const flushScalars = (): Dispatch[] => {
    if (written === submitted) return [];
    const span = uniforms([submitted, submitted + sums, written]);
    [submitted, sums] = [written, 0];
    return [gpu.bind(scalarPipeline, [span, instructionBuffer, partials, state], 1, 0)];
  };
  const dispatchesOf = (group: Fused): Dispatch[] => {
    if (group.kind === "scalar") {
      for (const { instruction } of group.steps) write(instruction);
      return [];
    }
    const scalars = flushScalars();
    if (group.kind === "apply") {
      const matrix = group.map.kind === "matrix" ? group.map.matrix.gpu : undefined;
      const stop = { buffer: state, size: 16 };
      return [...scalars, ...(matrix?.dispatches(bufferOf(group.x), bufferOf(group.out), false, stop) ?? [])];
    }
    const { steps } = group;
    const used = vectorsOf(steps);
    const { length } = used[0];
    const workgroups = Math.min(
      Math.ceil(length / (INVOCATIONS * ELEMENTS_FOR_AN_INVOCATION)),
      MAX_WORKGROUPS,
    );
    for (const { out, a } of steps)
      if (!out) write([ScalarOperation.Sum, a, sums++ * MAX_WORKGROUPS, workgroups]);
    const own = uniforms([length, 0, 0, 0, ...steps.flatMap(({ a, b }) => [a, b, 0, 0])]);
    const pipeline = vectorPipelines.get(group) as GPUComputePipeline;
    return [
      ...scalars,
      gpu.bind(pipeline, [own, state, partials, ...used.map(bufferOf)], workgroups, length),
    ];
  };

  const dispatches = new Map<Block, Dispatch[]>();
  for (const [block, fused] of groups)
    dispatches.set(block, [...fused.flatMap(dispatchesOf), ...flushScalars()]);
  gpu.write(parameterBuffer, parameters);
  gpu.write(instructionBuffer, instructions);
  return dispatches;
}
