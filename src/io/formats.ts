// Telling formats apart by their content.

import { latin1 } from "./byte-stream.js";
import { TYPE_LINE } from "./harwell-boeing.js";
import { isVersion4 } from "./matlab/version-4.js";
import { headerVersion } from "./matlab/version-5.js";
import { NPY_MAGIC } from "./npy.js";
import { unsupported } from "./problems.js";
import { isTarHeader } from "./tar.js";

export const TEXT_FORMATS = ["matrix-market", "harwell-boeing", "edges", "dense"] as const;
export type TextFormat = (typeof TEXT_FORMATS)[number];

/** How much of a file's start is looked at. */
export const SAMPLE_BYTES = 4096;

const REFUSED: [RegExp, string, string][] = [
  [/^BZh\d/, "bzip2 files are", "unpack it with bunzip2, or pack it with gzip"],
  [/^\xfd7zXZ/, "xz files are", "unpack it with unxz, or pack it with gzip"],
  [/^\(\xb5\/\xfd/, "Zstandard files are", "unpack it with unzstd, or pack it with gzip"],
  [/^(7z\xbc\xaf|Rar!)/, "7-Zip and RAR archives are", "unpack it first"],
  [/^Octave-1-[LB]/, "Octave's binary files are", 'write it with save("-v7", ...)'],
  [/^\x89HDF/, "HDF5 files are", "export the matrix as Matrix Market or .npz"],
  [/^\xd0\xcf.\xe0/, "Excel workbooks are", "save the sheet as CSV"],
  [/^\s*<(!doctype|html|\?xml)/i, "HTML and XML pages are", "check that the download gave the file itself"],
];

/** Throws for what is known and cannot be read. */
export function containerOf(
  start: Uint8Array,
): "gzip" | "zip" | "tar" | "npy" | "matlab-4" | "matlab-5" | "text" {
  const text = latin1(start.subarray(0, 64));
  if (text.startsWith("\x1f\x8b")) return "gzip";
  if (text.startsWith("PK\x03\x04") || text.startsWith("PK\x05\x06")) return "zip";
  if (text.startsWith(NPY_MAGIC)) return "npy";
  if (isTarHeader(start)) return "tar";
  for (const [mark, what, wayOut] of REFUSED) if (mark.test(text)) throw unsupported(what, wayOut);
  const version = headerVersion(start);
  if (version === 2 || text.startsWith("MATLAB 7.3 MAT-file")) {
    throw unsupported(
      ".mat files of MATLAB's version 7.3, which are HDF5, are",
      'write it again with save(..., "-v7"), or take its Matrix Market version',
    );
  }
  if (version || /^MATLAB \d\.\d MAT-file/.test(text)) return "matlab-5";
  return isVersion4(start) ? "matlab-4" : "text";
}

/** Any trace of a banner is enough: a damaged Matrix Market file must fail as one, and not pass as an edge list. */
const BANNER_TRACE =
  /^\s*(%.*matrix\s*market|matrixmarket|%%\s*mat)|\b(matrix|vector)\s+(coordinate|array)\s|\b(coordinate|array)\s+(real|integer|pattern|complex|double)\b|\b(real|integer|pattern)\s+(general|symmetric)\s*$/i;

export function textFormatOf(start: Uint8Array): TextFormat {
  const lines = latin1(start)
    .split(/[\r\n]+/)
    .filter((line) => line.trim());
  if (lines.slice(0, 4).some((line, index) => TYPE_LINE.test(line) && /^\s*\(/.test(lines[index + 1] ?? "")))
    return "harwell-boeing";
  if (lines.some((line) => !/^\s*#/.test(line) && BANNER_TRACE.test(line))) return "matrix-market";
  if (start.includes(0))
    throw unsupported("binary files of this kind are", "export the matrix as Matrix Market or .npz");
  return "edges";
}
