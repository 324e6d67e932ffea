// Products with several vectors at once.

import { BLOCK, RECORD_BYTES } from "../../assembly/protocol.js";
import { checkArrayLike, checkObject, lengthMismatch } from "../arguments.js";
import { blockBytes, describeBlockProduct } from "../cpu/block-product.js";
import { Arena } from "../cpu/heap.js";
import type { Address } from "../cpu/address.js";
import { SegsumError } from "../errors.js";
import { bytesOf, copyFloats, newFloats, type Floats, type Numbers } from "../matrix/floats.js";
import { runPending, wait, type Pending, type Task } from "../pending.js";
import { checkRequest, isGpuBuffer, type Request } from "./operands.js";
import type { LoadedMatrix } from "./loaded-matrix.js";
import type { MultiplyOptions } from "./types.js";
import { ResidentVector } from "./vector.js";

export function checkRequests(
  loaded: LoadedMatrix,
  xs: unknown[],
  options: MultiplyOptions<unknown> = {},
): Request[] {
  const outs = checkObject("options", options).out as unknown[] | undefined;
  if (outs !== undefined && checkArrayLike("out", outs).length !== xs.length)
    throw lengthMismatch("out", outs.length, `there are ${xs.length} vectors in x`);
  if (outs && new Set(outs).size < outs.length)
    throw new SegsumError("invalid-argument", "out holds the same vector twice; give each loaded its own");
  const requests = xs.map((x, index) => checkRequest(loaded, x, { ...options, out: outs?.[index] }));
  if (requests.some(({ x, out }) => isGpuBuffer(x) || isGpuBuffer(out)))
    throw new SegsumError("invalid-argument", "GPUBuffers are multiplied one at a time");
  return requests;
}

/** Where the CPU has the whole product, it reads the matrix once for each four vectors. */
function* multiplyAll(
  loaded: LoadedMatrix,
  xs: Address[],
  ys: Address[],
  arena: Arena,
  trace: boolean,
): Task {
  const { runtime, cpu } = loaded;
  const start = performance.now();
  const [table, room] =
    loaded.gpu || trace ? [] : [arena.allocate(RECORD_BYTES), arena.allocate(blockBytes(cpu))];
  for (let first = 0; first < xs.length;) {
    const vectors = xs.slice(first, first + BLOCK).map((x, index) => ({ x, y: ys[first + index] }));
    if (!table || !room || vectors.length === 1) {
      yield* wait(loaded.run(xs[first], ys[first++], trace));
      continue;
    }
    describeBlockProduct(runtime.heap, runtime.passes, cpu, vectors, table, room);
    yield* wait(runtime.runPasses(runtime.passes, cpu.work));
    loaded.recordCpuRun(start);
    first += vectors.length;
  }
}

function* execute(loaded: LoadedMatrix, requests: Request[], arena: Arena): Task<unknown[]> {
  const { runtime } = loaded;
  const { rows, precision } = loaded.cpu;
  const [{ alpha, beta, trace }] = requests;
  const view = (address: Address, length: number): Floats => runtime.heap.floats(precision, address, length);
  function* addressOf(operand: unknown, name: string): Task<Address> {
    if (operand instanceof ResidentVector) {
      yield* wait(operand.toHost());
      return operand.address;
    }
    const { length } = operand as Numbers;
    const address = arena.allocate(length * bytesOf(precision));
    copyFloats(view(address, length), operand as Numbers, name);
    return address;
  }

  const xs: Address[] = [];
  for (const { x } of requests) xs.push(yield* addressOf(x, `x[${xs.length}]`));
  const plain = alpha === 1 && beta === 0;
  const ys = requests.map(({ out }) =>
    plain && out instanceof ResidentVector && !xs.includes(out.address)
      ? out.address
      : arena.allocate(rows * bytesOf(precision)),
  );
  yield* multiplyAll(loaded, xs, ys, arena, trace);

  const results = [];
  for (const [index, { out }] of requests.entries()) {
    const target = out instanceof ResidentVector ? out.address : ys[index];
    const old = beta === 0 ? target : yield* addressOf(out, "out");
    if (!plain || target !== ys[index])
      yield* wait(runtime.combine(precision, rows, target, alpha, ys[index], beta, old));
    const result = out ?? newFloats(precision, rows);
    if (result instanceof ResidentVector) result.current = "host";
    else (result as Floats).set(view(target, rows));
    results.push(result);
  }
  return results;
}

export function multiplySeveral(loaded: LoadedMatrix, requests: Request[]): Pending<unknown[]> {
  function* task(arena: Arena): Task<unknown[]> {
    try {
      return yield* execute(loaded, requests, arena);
    } finally {
      arena.dispose();
    }
  }
  return runPending(task(new Arena(loaded.runtime.heap)));
}
