export type ErrorCode =
  | "invalid-argument"
  | "invalid-matrix"
  | "dimension-mismatch"
  | "not-finite"
  | "unsolvable"
  | "limit-exceeded"
  | "out-of-memory"
  | "unsupported-platform"
  | "no-adapter"
  | "device-lost"
  | "gpu-error"
  | "worker-failed"
  | "callback-failed"
  | "aborted"
  | "disposed"
  | "malformed-file"
  | "unsupported-format"
  | "io-error";

/** Everything that segsum throws. `code` is stable; the message is for people. */
export class SegsumError extends Error {
  /** A minifier renames the class, and Node prints that name. */
  // @ts-expect-error TypeScript fears an assignment to this read-only property, but a getter is none.
  static override get name(): string {
    return "SegsumError";
  }

  override readonly name = "SegsumError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  return typeof message === "string" ? message : show(error);
}

/** Passes our own errors on, and gives any other one a code and a context. */
export function asSegsumError(error: unknown, code: ErrorCode, context: string): SegsumError {
  if (error instanceof SegsumError) return error;
  return new SegsumError(code, `${context}: ${messageOf(error)}`, { cause: error });
}

/** A short rendering of any value, for messages. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  const name = value.constructor?.name ?? "Object";
  return `${/^[AEIO]/.test(name) ? "an" : "a"} ${name}`;
}

export function disposedError(what: string): SegsumError {
  return new SegsumError("disposed", `this ${what} was disposed; create a new one`);
}

/** What a callback of the application threw is the cause. */
export function callbackError(name: string, cause: unknown): SegsumError {
  return new SegsumError("callback-failed", `${name} failed: ${messageOf(cause)}`, { cause });
}

export function isOutOfMemory(error: unknown): error is SegsumError {
  return error instanceof SegsumError && (error.code === "out-of-memory" || error.code === "limit-exceeded");
}
