import { SegsumError, show } from "../errors.js";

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

/** Arrays that make no matrix are the file's fault, and not the caller's. */
export async function blamingFile<T>(where: string, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof SegsumError && error.code === "invalid-matrix"
      ? malformed(`${where}, ${error.message}`)
      : error;
  }
}

/** The file is sound, but holds a matrix where a vector is wanted, or the other way round. */
export class OtherKind extends SegsumError {
  constructor(message: string, line?: number) {
    super("malformed-file", malformed(message, line).message);
  }
}

const MAX_LISTED = 20;

export function listed(items: string[]): string {
  const more = items.length > MAX_LISTED ? ` and ${items.length - MAX_LISTED} more` : "";
  return items.slice(0, MAX_LISTED).join(", ") + more;
}

export const PASS_NAME = "pass the option name (--name)";

export function unknownName(name: string, holder: string, choices: string[]): SegsumError {
  return new SegsumError(
    "invalid-argument",
    `name is ${show(name)}, but ${holder} holds ${listed(choices) || "no numbers"}`,
  );
}
