// Checks of what a product is given.

import {
  checkArrayLike,
  checkBoolean,
  checkNumber,
  checkObject,
  invalid,
  lengthMismatch,
} from "../arguments.js";
import { SegsumError } from "../errors.js";
import { Usage } from "../gpu/gpu.js";
import { arrayNameOf, bytesOf, kindOf, type Floats, type Numbers } from "../matrix/floats.js";
import type { LoadedMatrix } from "./loaded-matrix.js";
import type { MultiplyOptions } from "./types.js";
import { ResidentVector } from "./vector.js";

/** y = alpha·A·x + beta·y, checked. */
export interface Request {
  x: Numbers | ResidentVector | GPUBuffer;
  out: Floats | ResidentVector | GPUBuffer | undefined;
  alpha: number;
  beta: number;
  trace: boolean;
}

export function isGpuBuffer(operand: unknown): operand is GPUBuffer {
  return typeof (operand as GPUBuffer | undefined)?.mapAsync === "function";
}

function checkOperand(name: "x" | "out", operand: unknown, loaded: LoadedMatrix): void {
  const { precision, rows, cols } = loaded.cpu;
  const length = name === "x" ? cols : rows;
  if (operand instanceof ResidentVector) {
    operand.checkAlive();
    if (operand.runtime !== loaded.runtime) {
      throw new SegsumError(
        "invalid-argument",
        `${name} belongs to another engine; make it with this engine's vector()`,
      );
    }
    if (operand.precision !== precision) {
      const advice = `make the vector from a ${arrayNameOf(precision)}`;
      throw new SegsumError(
        "invalid-argument",
        `${name} is ${operand.precision}, but the operator is ${precision}; ${advice}`,
      );
    }
  } else if (isGpuBuffer(operand)) {
    return checkBuffer(name, operand, length * bytesOf(precision));
  } else if (name === "x") {
    checkArrayLike(name, operand as Numbers);
  } else if (kindOf(operand) !== arrayNameOf(precision)) {
    throw invalid(
      name,
      operand,
      `a ${arrayNameOf(precision)} or a resident vector, as the operator is ${precision}`,
    );
  }
  const actual = (operand as Numbers).length;
  if (actual !== length)
    throw lengthMismatch(name, actual, `the matrix has ${length} ${name === "x" ? "columns" : "rows"}`);
}

function checkBuffer(name: string, buffer: GPUBuffer, bytes: number): void {
  if (buffer.size < bytes) {
    throw new SegsumError(
      "dimension-mismatch",
      `${name} is a GPUBuffer of ${buffer.size} bytes, but needs ${bytes}`,
    );
  }
  if (!(buffer.usage & Usage.Storage) || buffer.mapState !== "unmapped") {
    throw new SegsumError("invalid-argument", `${name} must be an unmapped GPUBuffer with the STORAGE usage`);
  }
}

export function checkRequest(
  loaded: LoadedMatrix,
  x: unknown,
  options: MultiplyOptions<unknown> = {},
): Request {
  const { out, alpha = 1, beta = 0, trace = false } = checkObject("options", options);
  checkOperand("x", x, loaded);
  if (out !== undefined) checkOperand("out", out, loaded);
  const largest = loaded.cpu.precision === "f32" ? 3.4e38 : Infinity;
  if (alpha !== 1) checkNumber("alpha", alpha, -largest, largest);
  if (beta !== 0) {
    checkNumber("beta", beta, -largest, largest);
    if (out === undefined)
      throw new SegsumError("invalid-argument", `beta is ${beta}, but there is no out for it to scale`);
  }
  if (trace !== false) checkBoolean("trace", trace);
  return { x, out, alpha, beta, trace } as Request;
}
