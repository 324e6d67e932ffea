// The contenders that run in any JavaScript runtime.

import type { Csr, Engine, Floats, LoadOptions, Operator, Precision } from "segsum";
import { timed, type Contender } from "./timing.js";

export function inPrecision(matrix: Csr, precision: Precision): Csr {
  const Kind = precision === "f32" ? Float32Array : Float64Array;
  return matrix.values instanceof Kind ? matrix : { ...matrix, values: new Kind(matrix.values) };
}

export function zerosLike(values: Floats, length: number): Floats {
  return values instanceof Float32Array ? new Float32Array(length) : new Float64Array(length);
}

function plainLoop({ rows, rowPtr, colIdx, values }: Csr, x: Floats, y: Floats): void {
  for (let row = 0; row < rows; row++) {
    let sum = 0;
    for (let entry = rowPtr[row], end = rowPtr[row + 1]; entry < end; entry++)
      sum += values[entry] * x[colIdx[entry]];
    y[row] = sum;
  }
}

const loops = new Map<unknown, typeof plainLoop>();

/** A copy of the loop for each precision: one that had seen both would be slower than a user's. */
export function javaScriptLoop(matrix: Csr, x: Floats): Contender {
  const loop = loops.get(x.constructor) ?? new Function(`return ${plainLoop} /* ${x.constructor.name} */`)();
  loops.set(x.constructor, loop);
  const y = zerosLike(x, matrix.rows);
  return { name: "JavaScript", time: timed(() => loop(matrix, x, y)), result: () => y };
}

export interface OwnContender extends Contender {
  operator: Operator;
  dispose(): void;
}

/** Our product on resident vectors, through the public interface. */
export async function resident(
  name: string,
  engine: Engine,
  matrix: Csr,
  x: Floats,
  options?: LoadOptions,
): Promise<OwnContender> {
  const operator = await engine.load(matrix, options);
  const input = engine.vector(x);
  const out = engine.vector(zerosLike(x, matrix.rows));
  return {
    name,
    operator,
    time: timed(() => operator.multiply(input, { out })),
    result: () => out.read(),
    dispose: () => [operator, input, out].forEach((resource) => resource.dispose()),
  };
}

/** The same from the caller's array, into one that is used again or into a new one. */
export function copying(name: string, operator: Operator, x: Floats, reuse = true): Contender {
  const out = reuse ? zerosLike(x, operator.rows) : undefined;
  return {
    name,
    time: timed(() => operator.multiply(x, { out })),
    result: () => out ?? operator.multiply(x),
  };
}
