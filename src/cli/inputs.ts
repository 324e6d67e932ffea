// The flags that several commands share, and what they make.

import { resolve } from "node:path";
import {
  createEngine,
  readMatrix,
  readVector,
  SegsumError,
  type ReadMatrixOptions,
  type ReadOptions,
  type Source,
  type Engine,
  type EngineInfo,
  type LoadOptions,
  type Tile,
} from "../index.js";
import { show } from "../errors.js";
import { UsageError, type Arguments, type Flag } from "./command.js";
import { clearProgress, showProgress } from "./terminal.js";

export const READ_FLAGS: Record<string, Flag> = {
  format: { value: "NAME", help: "matrix-market, harwell-boeing or edges (default: by the content)" },
  base: { value: "0|1", help: "edge lists: the first id (default 0)" },
  undirected: { help: "edge lists: each edge also goes the other way" },
  renumber: { help: "edge lists: number the ids that occur from 0" },
  rows: { value: "N", help: "edge lists: the size (default: the largest id + 1)" },
  cols: { value: "N", help: "likewise" },
  "max-bytes": { value: "N", help: "the most that an archive may unpack to" },
};

export const ENGINE_FLAGS: Record<string, Flag> = {
  backend: { value: "NAME", help: "auto (default), cpu, gpu or hybrid" },
  threads: { value: "N", help: "the most threads that compute at once" },
  "no-workers": { help: "run everything on the main thread" },
};

export const LOAD_FLAGS: Record<string, Flag> = {
  precision: { value: "NAME", help: "f32 or f64 (default: the file's)" },
  layout: { value: "NAME", help: "csr or packed" },
  schedule: { value: "SHARE", help: "the GPU's share from 0 to 1, or adaptive (default)" },
  tile: { value: "LIST", help: "GPU parameters, such as T=32,W=8,S=4,B=4" },
};

let tookStdin = false;

async function withSource<T>(
  file: string,
  read: (source: Source, options: ReadOptions) => Promise<T>,
): Promise<T> {
  if (file === "-" && tookStdin) throw new UsageError("only one file can be standard input");
  tookStdin ||= file === "-";
  const name = file === "-" ? "standard input" : file;
  try {
    // An absolute path is never taken for a URL.
    return await read(file === "-" ? process.stdin : resolve(file), {
      onProgress: ({ bytes, totalBytes }) =>
        showProgress(
          () =>
            `reading ${name}: ${totalBytes ? `${Math.floor((100 * bytes) / totalBytes)}%` : `${Math.floor(bytes / 1e6)} MB`}`,
        ),
    });
  } catch (error) {
    throw error instanceof SegsumError && error.code !== "io-error"
      ? new SegsumError(error.code, `${name}: ${error.message}`)
      : error;
  } finally {
    clearProgress();
  }
}

export function readInput(
  args: Arguments,
  file = args.operands[0],
): Promise<Awaited<ReturnType<typeof readMatrix>>> {
  const options: ReadMatrixOptions = {
    format: args.text("format"),
    base: args.number("base") as 0 | 1 | undefined,
    undirected: args.has("undirected"),
    renumber: args.has("renumber"),
    rows: args.number("rows"),
    cols: args.number("cols"),
    maxBytes: args.number("max-bytes"),
  };
  return withSource(file, (source, progress) => readMatrix(source, { ...options, ...progress }));
}

export function readVectorInput(file: string): Promise<Float64Array> {
  return withSource(file, readVector);
}

export async function withEngine<T>(
  args: Arguments,
  use: (engine: Engine) => Promise<T>,
  backend?: "hybrid",
): Promise<T> {
  const engine = await createEngine({
    backend: args.text("backend") ?? backend,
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
    schedule: args.text("schedule") === "adaptive" ? "adaptive" : args.number("schedule"),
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
