// What a reader returns.

import type { Csr } from "../matrix/csr.js";

export interface FileMatrix extends Csr {
  /** With `renumber`, the file's id for each row. */
  ids?: string[];
  /** What the reader had to assume, and how to settle it. Absent if there was nothing. */
  notes?: string[];
}

export type Content = FileMatrix | Float64Array;

/** What to take from a file that holds several things. */
export interface Choice {
  wanted: "matrix" | "vector";
  name?: string;
}

/** A vector has no room for notes, so its readers must refuse what is in doubt. */
export function withNotes<T extends Content>(content: T, notes: Iterable<string>): T {
  if (content instanceof Float64Array) return content;
  const all = [...notes, ...(content.notes ?? [])];
  return all.length > 0 ? { ...content, notes: all } : content;
}
