// The flags that several commands share, and what they make.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import {
  createEngine,
  readMatrix,
  readVector,
  SegsumError,
  type Backend,
  type Precision,
  type ReadMatrixOptions,
  type ReadOptions,
  type Source,
  type Engine,
  type EngineInfo,
  type FileMatrix,
  type LoadOptions,
  type Tile,
} from "../index.js";
import { show } from "../errors.js";
import { TEXT_FORMATS } from "../io/formats.js";
import { PASS_NAME } from "../io/problems.js";
import { UsageError, type Arguments, type Flag } from "./command.js";
import { clearProgress, showProgress } from "./terminal.js";

export const READ_FLAGS: Record<string, Flag> = {
  format: {
    value: "NAME",
    choices: TEXT_FORMATS,
    help: "matrix-market, harwell-boeing, edges or dense (default: by the content)",
  },
  name: {
    value: "NAME",
    help: "the variable of a .mat file or the member of an archive; for any file, FILE:NAME",
  },
  base: { value: "0|1", help: "edge lists: the first id (default 0)" },
  undirected: { help: "edge lists: each edge also goes the other way" },
  directed: { help: "edge lists: it does not, even where the file says so" },
  renumber: { help: "edge lists: number the ids that occur from 0" },
  rows: { value: "N", help: "edge lists: the size (default: the largest id + 1)" },
  cols: { value: "N", help: "likewise" },
  columns: {
    value: "LIST",
    help: "edge lists: source,target or source,target,weight, by name or position from 0",
  },
  header: { help: "tables: the first line names the columns (default: by the content)" },
  "no-header": { help: "tables: it does not" },
  encoding: { value: "NAME", help: "of names in a code page, such as windows-1251" },
  "max-bytes": { value: "N", help: "the most that a file may unpack to" },
};

export const ENGINE_FLAGS: Record<string, Flag> = {
  backend: {
    value: "NAME",
    choices: ["auto", "cpu", "gpu", "hybrid"],
    help: "auto (default), cpu, gpu or hybrid",
  },
  threads: { value: "N", help: "the most threads that compute at once" },
  "no-workers": { help: "run everything on the main thread" },
};

export const LOAD_FLAGS: Record<string, Flag> = {
  precision: { value: "NAME", choices: ["f32", "f64"], help: "f32 or f64 (default: the file's)" },
  layout: { value: "NAME", choices: ["csr", "packed"], help: "csr or packed" },
  schedule: { value: "SHARE", help: "the GPU's share from 0 to 1, or adaptive (default)" },
  tile: { value: "LIST", help: "GPU parameters, such as T=32,W=8,S=4,B=4" },
};

let tookStdin = false;

/** FILE:NAME picks a variable or a member, unless a file is called just that. */
function splitName(operand: string): [string, string | undefined] {
  const colon = operand.lastIndexOf(":");
  const file = operand.slice(0, colon);
  const isPair = colon > 0 && !existsSync(operand) && existsSync(file);
  return isPair ? [file, operand.slice(colon + 1)] : [operand, undefined];
}

/** --name is for the first file alone. */
async function withSource<T extends FileMatrix | Float64Array>(
  args: Arguments,
  operand: string,
  isFirst: boolean,
  read: (source: Source, options: ReadOptions) => Promise<T>,
): Promise<T> {
  const [file, name = isFirst ? args.text("name") : undefined] = splitName(operand);
  if (file === "-" && tookStdin) throw new UsageError("only one file can be standard input");
  tookStdin ||= file === "-";
  const title = file === "-" ? "standard input" : file;
  const about = (message: string): string =>
    `${title}: ${isFirst ? message : message.replace(PASS_NAME, `write ${file}:NAME`)}`;
  try {
    // An absolute path is never taken for a URL.
    const content = await read(file === "-" ? process.stdin : resolve(file), {
      name,
      maxBytes: args.number("max-bytes"),
      onProgress: ({ bytes, totalBytes }) =>
        showProgress(
          () =>
            `reading ${title}: ${totalBytes ? `${Math.floor((100 * bytes) / totalBytes)}%` : `${Math.floor(bytes / 1e6)} MB`}`,
        ),
    });
    if ("notes" in content) args.notes.push(...(content.notes ?? []).map(about));
    return content;
  } catch (error) {
    throw error instanceof SegsumError && error.code !== "io-error"
      ? new SegsumError(error.code, about(error.message))
      : error;
  } finally {
    clearProgress();
  }
}

/** Undefined if neither of two opposite switches is given. */
function eitherOf(args: Arguments, yes: string, no: string): boolean | undefined {
  if (args.has(yes) && args.has(no)) throw new UsageError(`--${yes} and --${no} contradict each other`);
  return args.has(yes) || (args.has(no) ? false : undefined);
}

/** Reads FILE, or the operand in another place. */
export function readInput(args: Arguments, place = 0): Promise<FileMatrix> {
  const options: ReadMatrixOptions = {
    format: args.text("format"),
    base: args.number("base") as 0 | 1 | undefined,
    undirected: eitherOf(args, "undirected", "directed"),
    renumber: args.has("renumber"),
    rows: args.number("rows"),
    cols: args.number("cols"),
    columns: args
      .text("columns")
      ?.split(",")
      .map((column) => (/^\s*\d+\s*$/.test(column) ? Number(column) : column.trim())),
    header: eitherOf(args, "header", "no-header"),
    encoding: args.text("encoding"),
  };
  return withSource(args, args.operands[place], place === 0, (source, more) =>
    readMatrix(source, { ...options, ...more }),
  );
}

export function readVectorInput(args: Arguments, file: string): Promise<Float64Array> {
  return withSource(args, file, false, readVector);
}

/** `precision` is that in which the products will be. */
export async function withEngine<T>(
  args: Arguments,
  precision: Precision,
  use: (engine: Engine) => Promise<T>,
  usual: Backend = "auto",
): Promise<T> {
  const backend = args.text<Backend>("backend") ?? usual;
  const engine = await createEngine({
    // "auto" gives no f64 to a GPU, and drivers print warnings when they are only looked for.
    backend: backend === "auto" && precision === "f64" ? "cpu" : backend,
    threads: args.number("threads"),
    workers: !args.has("no-workers"),
  });
  try {
    return await use(engine);
  } finally {
    clearProgress();
    await engine.dispose();
  }
}

function parseTile(list: string): Partial<Tile> {
  return Object.fromEntries(
    list.split(",").map((part) => {
      const match = /^([TWSB])=(\d+)$/.exec(part.trim().toUpperCase());
      if (!match) throw new UsageError(`--tile has ${show(part)}, but must be like T=32,W=8,S=4,B=4`);
      return [match[1], Number(match[2])];
    }),
  );
}

export function loadOptions(args: Arguments): LoadOptions {
  const tile = args.text("tile");
  return {
    precision: args.text("precision"),
    layout: args.text("layout"),
    schedule: args.text("schedule")?.toLowerCase() === "adaptive" ? "adaptive" : args.number("schedule"),
    tile: tile === undefined ? undefined : parseTile(tile),
  };
}

export function describeEngine({ backend, threads, adapter, notes }: EngineInfo): string[][] {
  return [
    ["backend", `${backend}, ${threads} ${threads === 1 ? "thread" : "threads"}`],
    ...(adapter ? [["adapter", adapter.name]] : []),
    ...notes.map((note) => ["note", note]),
  ];
}
