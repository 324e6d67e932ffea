// The flags that several commands share, and what they make.

import {
  createEngine,
  readMatrix,
  type Csr,
  type Engine,
  type EngineInfo,
  type LoadOptions,
  type Tile,
} from "../index.js";
import { show } from "../errors.js";
import { UsageError, type Arguments, type Flag } from "./command.js";
import { clearProgress, showProgress } from "./terminal.js";

export const READ_FLAGS: Record<string, Flag> = {};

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

export async function readInput(args: Arguments): Promise<Csr> {
  const [file] = args.operands;
  try {
    return await readMatrix(file === "-" ? process.stdin : file, {
      onProgress: ({ bytes, totalBytes }) =>
        showProgress(
          () =>
            `reading ${file}: ${totalBytes ? `${Math.floor((100 * bytes) / totalBytes)}%` : `${Math.floor(bytes / 1e6)} MB`}`,
        ),
    });
  } finally {
    clearProgress();
  }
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
