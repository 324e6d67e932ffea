import { createWriteStream } from "node:fs";
import { access, chmod, constants, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { asSegsumError } from "../errors.js";
import { encodeNpy, encodeNpyColumns } from "../io/npy.js";
import { columnText, tableText } from "../io/write.js";

type Content = Iterable<string | Uint8Array> | AsyncIterable<Uint8Array>;

function cannotWrite(path: string): (error: unknown) => never {
  return (error) => {
    throw asSegsumError(error, "io-error", `cannot write ${path}`);
  };
}

/** So that a wrong path shows before a long computation, and not after it. */
export async function checkWritable(path: string | undefined): Promise<void> {
  if (path !== undefined && path !== "-")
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
    path.endsWith(".gz") ? pipeline(source, createGzip(), target) : pipeline(source, target),
  ).catch(cannotWrite(path));
}

/** The form goes by the name: Matrix Market, .npy, JSON, or else one number a line. */
export function writeVectorTo(path: string, vector: Float64Array): Promise<void> {
  const name = path.replace(/\.gz$/, "").toLowerCase();
  if (name.endsWith(".npy")) return writeOutput(path, encodeNpy(vector));
  if (name.endsWith(".json")) return writeOutput(path, [`[${vector.join(",")}]\n`]);
  return writeOutput(path, columnText(vector, name.endsWith(".mtx")));
}

/** The same for several vectors. In JSON they are a list of lists, and otherwise the columns of a table. */
export function writeColumnsTo(path: string, vectors: Float64Array[]): Promise<void> {
  const name = path.replace(/\.gz$/, "").toLowerCase();
  if (name.endsWith(".npy")) return writeOutput(path, encodeNpyColumns(vectors));
  if (!name.endsWith(".json")) return writeOutput(path, tableText(vectors, name.endsWith(".mtx")));
  const lists = vectors.map((vector, index) => `${index > 0 ? "," : "["}[${vector.join(",")}]`);
  return writeOutput(path, [...lists, "]\n"]);
}
