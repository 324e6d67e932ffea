import { createWriteStream } from "node:fs";
import { access, chmod, constants, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { asSegsumError, show } from "../errors.js";
import { encodeNpy, encodeNpyColumns } from "../io/npy.js";
import { columnText, tableText } from "../io/write.js";
import { zipOf } from "../io/zip.js";
import { UsageError } from "./command.js";

type Content = Iterable<string | Uint8Array> | AsyncIterable<Uint8Array>;

function cannotWrite(path: string): (error: unknown) => never {
  return (error) => {
    throw asSegsumError(error, "io-error", `cannot write ${path}`);
  };
}

/** Extensions that promise a format. A file with any other may hold any text. */
const PROMISING =
  /^(mtx|mm|npy|npz|json|svg|mat|rb|hb|r[sur]a|h5|hdf5|nc|xlsx?|ods|parquet|feather|arrow|pkl|rds|xml|png|jpe?g|pdf|zip|tar|tgz|bz2|xz|zst|7z)$/;

export const VECTOR_FORMATS = ["mtx", "mm", "npy", "npz", "json"];

/** In small letters, and before a .gz. */
export function extensionOf(path: string): string {
  return /\.(\w+)$/.exec(path.toLowerCase().replace(/\.gz$/, ""))?.[1] ?? "";
}

/**
 * So that a wrong path shows before a long computation, and not after it.
 * A name must not promise a format other than `formats`, where those are given.
 */
export async function checkWritable(path: string | undefined, formats?: string[]): Promise<void> {
  if (path === undefined || path === "-") return;
  const extension = extensionOf(path);
  if (formats && PROMISING.test(extension) && !formats.includes(extension))
    throw new UsageError(
      `${show(path)} cannot be written as .${extension}; end its name in .${formats.join(", .")}`,
    );
  await access(path, constants.W_OK)
    .catch(() => access(dirname(path), constants.W_OK))
    .catch(cannotWrite(path));
}

async function replace(path: string, write: (target: NodeJS.WritableStream) => Promise<void>): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  // A device or a pipe cannot be replaced.
  if (existing && !existing.isFile()) return write(createWriteStream(path));
  const target = existing ? await realpath(path) : path;
  const draft = `${target}.${process.pid}.tmp`;
  try {
    await write(createWriteStream(draft, { flags: "wx", flush: true }));
    if (existing) await chmod(draft, existing.mode);
    await rename(draft, target);
  } finally {
    await rm(draft, { force: true });
  }
}

/** Writes beside the target and then renames, so that a failure leaves an existing file whole. "-" is standard output. */
export function writeOutput(path: string, content: Content): Promise<void> {
  const source = Readable.from(content);
  if (path === "-")
    return pipeline(source, process.stdout, { end: false }).catch((error: NodeJS.ErrnoException) =>
      error.code === "EPIPE" ? undefined : cannotWrite("the output")(error),
    );
  return replace(path, (target) =>
    /\.gz$/i.test(path) ? pipeline(source, createGzip(), target) : pipeline(source, target),
  ).catch(cannotWrite(path));
}

export function separatorFor(path: string): string | undefined {
  return new Map([
    ["csv", ","],
    ["tsv", "\t"],
  ]).get(extensionOf(path));
}

/** The form goes by the name. An .npz file gets one array, x. */
async function writeArrayTo(
  path: string,
  forms: { npy(): Uint8Array[]; json(): string[]; text(isMatrixMarket: boolean): Content },
): Promise<void> {
  const extension = extensionOf(path);
  if (extension === "npz") return writeOutput(path, await zipOf({ "x.npy": forms.npy() }));
  if (extension === "npy" || extension === "json") return writeOutput(path, forms[extension]());
  return writeOutput(path, forms.text(extension === "mtx" || extension === "mm"));
}

/** As plain text, it has one number a line. */
export function writeVectorTo(path: string, vector: Float64Array): Promise<void> {
  return writeArrayTo(path, {
    npy: () => encodeNpy(vector),
    json: () => [`[${vector.join(",")}]\n`],
    text: (isMatrixMarket) => columnText(vector, isMatrixMarket),
  });
}

/** In JSON the vectors are a list of lists, and otherwise the columns of a table. */
export function writeColumnsTo(path: string, vectors: Float64Array[]): Promise<void> {
  return writeArrayTo(path, {
    npy: () => encodeNpyColumns(vectors),
    json: () => [...vectors.map((vector, index) => `${index > 0 ? "," : "["}[${vector.join(",")}]`), "]\n"],
    text: (isMatrixMarket) => tableText(vectors, isMatrixMarket, separatorFor(path)),
  });
}
