import { SegsumError } from "../errors.js";

export function malformed(message: string, line?: number): SegsumError {
  return new SegsumError("malformed-file", line === undefined ? message : `line ${line}: ${message}`);
}

export function unsupported(what: string, wayOut: string): SegsumError {
  return new SegsumError("unsupported-format", `${what} not supported; ${wayOut}`);
}

export function complexValues(): SegsumError {
  return unsupported("complex matrices are", "save the real and the imaginary part as two matrices");
}

/** Runs a check, and puts the line in front of its error. */
export function atLine<T>(line: number, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof SegsumError
      ? new SegsumError(error.code, `line ${line}: ${error.message}`)
      : error;
  }
}
