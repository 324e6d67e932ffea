import { checkArrayLike, lengthMismatch } from "../arguments.js";
import { SegsumError, show } from "../errors.js";

export type Floats = Float64Array | Float32Array;
export type Precision = "f32" | "f64";
/** Any array or typed array of numbers. */
export type Numbers = ArrayLike<number> | ArrayLike<bigint>;

/** A typed array's kind. Unlike `instanceof`, this also knows arrays from another frame or context. */
export function kindOf(array: unknown): string | undefined {
  return ArrayBuffer.isView(array) ? (array as Uint8Array)[Symbol.toStringTag] : undefined;
}

export function precisionOf(array: unknown): Precision {
  return kindOf(array) === "Float32Array" ? "f32" : "f64";
}

export function arrayNameOf(precision: Precision): string {
  return precision === "f32" ? "Float32Array" : "Float64Array";
}

export function bytesOf(precision: Precision): number {
  return precision === "f32" ? 4 : 8;
}

export function newFloats(precision: Precision, length: number): Floats {
  return precision === "f32" ? new Float32Array(length) : new Float64Array(length);
}

/** Copies numbers, and refuses what is no number or would overflow the target's precision. */
export function copyFloats(target: Floats, source: Numbers, name: string, offset = 0): void {
  if (kindOf(source) === kindOf(target) || kindOf(source) === "Float32Array") {
    target.set(source as Floats, offset);
    return;
  }
  for (let index = 0; index < source.length; index++) {
    const element = source[index];
    const value = typeof element === "bigint" ? Number(element) : element;
    if (typeof value !== "number") {
      throw new SegsumError("invalid-argument", `${name}[${index}] is ${show(value)}, but must be a number`);
    }
    target[offset + index] = value;
    if (!Number.isFinite(target[offset + index]) && Number.isFinite(value)) {
      throw new SegsumError("not-finite", `${name}[${index}] is ${value}, which f32 cannot hold; use f64`);
    }
  }
}

/** The array itself where it already has the precision, and otherwise a checked copy. */
export function asFloats(source: Numbers, name: string, precision = precisionOf(source)): Floats {
  if (kindOf(source) === arrayNameOf(precision)) return source as Floats;
  const floats = newFloats(precision, checkArrayLike(name, source).length);
  copyFloats(floats, source, name);
  return floats;
}

/** In f64, and perhaps the caller's own array. `reason` says why it must have this length. */
export function asVector(name: string, values: Numbers, length: number, reason: string): Float64Array {
  if (checkArrayLike(name, values).length !== length) throw lengthMismatch(name, values.length, reason);
  return asFloats(values, name, "f64") as Float64Array;
}

export function checkFinite(name: string, array: Floats): void {
  for (let index = 0; index < array.length; index++) {
    if (!Number.isFinite(array[index])) {
      throw new SegsumError("not-finite", `${name}[${index}] is ${array[index]}, but must be finite`);
    }
  }
}

/** Whether this is several vectors rather than one. */
export function isList(operand: unknown): operand is unknown[] {
  return Array.isArray(operand) && typeof operand[0] === "object" && operand[0] !== null;
}

/** The length of a vector, or of its product with `weights`. No square overflows or underflows. */
export function lengthOf(values: Float64Array, weights?: Float64Array): number {
  let squares = 0;
  for (let row = 0; row < values.length; row++) squares += (values[row] * (weights ? weights[row] : 1)) ** 2;
  if (squares > 1e-280 && squares < Infinity) return Math.sqrt(squares);
  const weighted = weights ? values.map((value, row) => value * weights[row]) : values;
  const largest = weighted.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return largest && largest * Math.sqrt(weighted.reduce((sum, value) => sum + (value / largest) ** 2, 0));
}

/** The power of two nearest to a size, as far as it and its inverse are normal numbers. */
export function unitOf(size: number): number {
  return 2 ** Math.min(Math.max(Math.round(Math.log2(size)), -1022), 1022);
}

/** An f64 vector that has the right length and is finite. It may be the caller's own array. */
export function checkVector(name: string, values: Numbers, length: number, what: string): Float64Array {
  const vector = asVector(name, values, length, `the matrix has ${length} ${what}`);
  checkFinite(name, vector);
  return vector;
}

export function dot(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let index = 0; index < x.length; index++) sum += x[index] * y[index];
  return sum;
}

/** target += factor·x */
export function addTo(target: Float64Array, x: Float64Array, factor = 1): Float64Array {
  for (let index = 0; index < target.length; index++) target[index] += factor * x[index];
  return target;
}
