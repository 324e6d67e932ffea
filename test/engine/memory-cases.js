// What the memory tests do, in a process or a page of their own.

import { createEngine, createSolver, solve } from "segsum";
import { tridiagonal } from "../support/systems.js";

/** As an application might, after it has disposed of them. */
const kept = [];
let large;

/** 40 MB for each million rows, made without garbage that would cause collections. */
function largeMatrix(rows) {
  const rowPtr = new Uint32Array(rows + 1).map((_, row) => 3 * row);
  return {
    rows,
    cols: 3,
    rowPtr,
    colIdx: new Uint32Array(3 * rows).map((_, entry) => entry % 3),
    values: new Float64Array(3 * rows).fill(1),
  };
}

/** By default an engine loads 38 MB. */
export async function useAndDispose({ keep, rows = 950_000, beforeDispose }) {
  if (large?.rows !== rows) large = largeMatrix(rows);
  const engine = await createEngine({ backend: "cpu", threads: 2 });
  const operator = await engine.load(large);
  const vector = engine.vector([1]);
  const small = tridiagonal(2000, -1, 2, -1);
  const solvers = [];
  for (const options of [{ method: "direct" }, { method: "cg", preconditioner: "amg" }]) {
    solvers.push(await createSolver(small, { engine, ...options }));
    await solvers.at(-1).solve(new Float64Array(2000).fill(1));
  }
  if (keep) kept.push(engine, operator, vector, solvers);
  beforeDispose?.();
  await engine.dispose();
}

/** The bytes by which the process has grown after 24 engines, which together have loaded 900 MB. */
export async function growthOverEngines({ keep }) {
  await useAndDispose({ keep });
  const first = process.memoryUsage().rss;
  for (let round = 0; round < 24; round++) await useAndDispose({ keep });
  return process.memoryUsage().rss - first;
}

/** The bytes that a process gives back while it does nothing, after it has disposed of 200 MB. */
export async function releaseWhenIdle() {
  let before;
  await useAndDispose({ keep: true, rows: 5e6, beforeDispose: () => (before = process.memoryUsage().rss) });
  const released = () => before - process.memoryUsage().rss;
  for (let waits = 0; waits < 100 && released() < 180e6; waits++)
    await new Promise((resolve) => setTimeout(resolve, 100));
  return released();
}

/** The growth of the heap for each call, while four callers keep the queue from draining. It needs --expose-gc. */
export async function growthPerQueuedCall() {
  const engine = await createEngine({ backend: "cpu", workers: false });
  const operator = await engine.load(tridiagonal(3, -1, 2, -1));
  const CALLS = 100_000;
  const sizes = [];
  let calls = 0;
  // A task that waits, so that the callers line up behind it.
  void engine.runtime.queue.run(async () => {});
  async function caller() {
    while (calls < 2 * CALLS) {
      if (++calls % CALLS === CALLS / 2) {
        globalThis.gc();
        sizes.push(process.memoryUsage().heapUsed);
      }
      await operator.multiply([1, 2, 3]);
    }
  }
  await Promise.all([caller(), caller(), caller(), caller()]);
  return (sizes[1] - sizes[0]) / CALLS;
}

/** Asks a worker for a kernel that does not exist, which it dies of. Gives the code of the error. */
function breakWorker({ runtime: { pool } }) {
  pool.post(0, 1, 0, 0, 10_000);
  return pool.finish().catch(({ code }) => code);
}

/** Disposes of engines whose workers are asleep, spinning, dying and dead. Gives how many workers each had left. */
export async function disposeInEveryState() {
  const terminate = ({ runtime }) => runtime.pool.members[0].handle.terminate();
  const matrix = tridiagonal(50_000, -1, 2, -1);
  const left = [];
  for (const prepare of [
    () => {},
    () => new Promise((resolve) => setTimeout(resolve, 100)),
    async (engine) => (await engine.load(matrix)).multiply(new Float64Array(matrix.cols)),
    (engine) => void terminate(engine),
    breakWorker,
  ]) {
    const engine = await createEngine({ backend: "cpu", threads: 2 });
    await prepare(engine);
    left.push(engine.runtime.pool.size);
    await engine.dispose();
  }
  return left;
}

/** Solves on two workers, makes one of them die, and counts the MessageChannels that are made meanwhile. */
export async function solveWithoutWaitAsync() {
  delete Atomics.waitAsync;
  let channels = 0;
  globalThis.MessageChannel = class extends MessageChannel {
    number = ++channels;
  };
  const engine = await createEngine({ backend: "cpu", threads: 2 });
  let messages = 0;
  for (const { handle } of engine.runtime.pool.members)
    handle.endpoint.addEventListener("message", () => messages++);
  const matrix = tridiagonal(300_000, -1, 2.01, -1);
  const b = new Float64Array(matrix.rows).fill(1);
  const { converged } = await solve(matrix, b, { engine, method: "cg", preconditioner: "none" });
  const factored = await solve(matrix, b, { engine, method: "direct" });
  const death = await breakWorker(engine);
  await engine.dispose();
  return { converged: converged && factored.converged, channels, death, messages };
}
