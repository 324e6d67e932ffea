// Checks of what callers pass. Each returns the value, or throws an error that names the argument.

import { SegsumError, show } from "./errors.js";

export function invalid(name: string, value: unknown, expected: string): SegsumError {
  return new SegsumError("invalid-argument", `${name} is ${show(value)}, but must be ${expected}`);
}

export function checkObject<T>(name: string, value: T): T {
  if (typeof value !== "object" || value === null || Array.isArray(value) || ArrayBuffer.isView(value)) {
    throw invalid(name, value, "a plain object");
  }
  return value;
}

export function checkChoice<const T>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw invalid(name, value, `one of ${choices.map(show).join(", ")}`);
}

export function checkBoolean(name: string, value: unknown): boolean {
  return checkChoice(name, value, [true, false]);
}

export function checkInteger(name: string, value: unknown, least: number, most = Infinity): number {
  if (Number.isInteger(value) && (value as number) >= least && (value as number) <= most)
    return value as number;
  throw invalid(name, value, `a whole number ${describeRange(least, most)}`);
}

export function checkNumber(name: string, value: unknown, least = -Infinity, most = Infinity): number {
  if (Number.isFinite(value) && (value as number) >= least && (value as number) <= most)
    return value as number;
  throw invalid(
    name,
    value,
    least === -Infinity ? "a finite number" : `a number ${describeRange(least, most)}`,
  );
}

function describeRange(least: number, most: number): string {
  return most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
}

export function checkOptionalFunction<T>(name: string, value: T): T {
  if (value !== undefined && typeof value !== "function") throw invalid(name, value, "a function");
  return value;
}

export function checkArrayLike<T extends ArrayLike<unknown>>(name: string, value: T): T {
  if (typeof value === "object" && value !== null && Number.isInteger(value.length) && value.length >= 0)
    return value;
  throw invalid(name, value, "an array or a typed array");
}

/** `reason` completes "but …", as in "the matrix has 3 columns". */
export function lengthMismatch(name: string, length: number, reason: string): SegsumError {
  return new SegsumError("dimension-mismatch", `${name} has length ${length}, but ${reason}`);
}

export function checkSignal(signal: AbortSignal | undefined): AbortSignal | undefined {
  if (signal !== undefined && typeof signal?.aborted !== "boolean")
    throw invalid("signal", signal, "an AbortSignal");
  return signal;
}
