// What a command is, and how its flags are read and explained.

import { parseArgs } from "node:util";
import { messageOf, SegsumError, show } from "../errors.js";

export interface Flag {
  /** A word for the value in the help. A flag without one is a switch. */
  value?: string;
  /** The values that it may have, in any letter case. */
  choices?: readonly string[];
  help: string;
}

export interface Outcome {
  /** What `--json` prints. */
  report: Record<string, unknown> & { notes?: readonly string[] };
  text: string;
  /** Why the exit status is not 0, although there is a report. */
  failure?: string;
  /** Standard output holds data, so the report goes to standard error. */
  wroteToStdout?: boolean;
}

export interface Command {
  summary: string;
  /** Such as ["FILE", "[B]"]; those in brackets may be left out. */
  operands: string[];
  flags: Record<string, Flag>;
  example: string;
  run(args: Arguments): Promise<Outcome>;
}

/** A fault in how the command was called. Its exit status is 2. */
export class UsageError extends SegsumError {
  constructor(message: string) {
    super("invalid-argument", message);
  }
}

export class Arguments {
  /** What reading and writing the files gave to say. It is printed with the result, or with the error. */
  readonly notes: string[] = [];

  constructor(
    readonly operands: string[],
    private readonly values: Record<string, string | boolean | undefined>,
    /** The flags that were given, but not those that name a file. */
    private readonly settings: string[],
  ) {}

  has(name: string): boolean {
    return this.values[name] !== undefined;
  }

  /** Whether an error of the library speaks of an option whose flag was given. */
  isBlamedBy({ code, message }: SegsumError): boolean {
    const words = new Set(
      message
        .replace(/"[^"]*"/g, "")
        .split(/[^\w-]+/)
        .map((word) => asFlag(`--${word.replace(/^--/, "")}`)),
    );
    return code === "invalid-argument" && this.settings.some((flag) => words.has(`--${flag}`));
  }

  text<T extends string = string>(name: string): T | undefined {
    return this.values[name] as T | undefined;
  }

  number(name: string): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (/^inf(inity)?$/i.test(text)) return Infinity;
    if (text.trim() === "" || Number.isNaN(Number(text)))
      throw new UsageError(`--${name} is ${show(text)}, but must be a number`);
    return Number(text);
  }
}

const COMMON_FLAGS: Record<string, Flag> = {
  json: { help: "print the result as JSON" },
  help: { help: "show this help" },
};

/** maxIterations is --max-iterations, and its own spelling works too. */
function asFlag(word: string): string {
  return word.replace(/^--[a-z]\w+/, (flag) =>
    flag.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`),
  );
}

/** Node's parser would take the value in `--shift -2` for a flag. */
function joinNegativeValues(words: string[], takesValue: (flag: string) => boolean): string[] {
  const joined: string[] = [];
  for (const word of words) {
    if (/^-\.?\d/.test(word) && takesValue(joined.at(-1) ?? "")) joined.push(`${joined.pop()}=${word}`);
    else joined.push(word);
  }
  return joined;
}

function choiceOf(flag: string, text: string, choices: readonly string[]): string {
  if (choices.includes(text.toLowerCase())) return text.toLowerCase();
  throw new UsageError(`--${flag} is ${show(text)}, but must be one of ${choices.join(", ")}`);
}

export function parseArguments(name: string, command: Command, words: string[]): Arguments {
  const flags = Object.entries({ ...command.flags, ...COMMON_FLAGS });
  const options = Object.fromEntries(
    flags.map(([flag, { value }]) => [flag, { type: value ? "string" : "boolean" } as const]),
  );
  const advice = `see "segsum ${name} --help"`;
  let parsed;
  try {
    const takesValue = (word: string): boolean =>
      flags.some(([flag, { value }]) => value && word === `--${flag}`);
    parsed = parseArgs({
      args: joinNegativeValues(words.map(asFlag), takesValue),
      options,
      allowPositionals: true,
    });
  } catch (error) {
    throw new UsageError(`${messageOf(error).split(/\.\s/)[0]}; ${advice}`);
  }
  const { positionals, values } = parsed;
  const missing = command.operands[positionals.length];
  if (missing && !missing.startsWith("[")) throw new UsageError(`${missing} is missing; ${advice}`);
  if (positionals.length > command.operands.length) {
    throw new UsageError(`${show(positionals[command.operands.length])} is one argument too many; ${advice}`);
  }
  const given = flags.filter(([flag]) => values[flag] !== undefined);
  for (const [flag, { choices }] of given)
    if (choices) values[flag] = choiceOf(flag, String(values[flag]), choices);
  const settings = given.filter(([, { value }]) => value !== "FILE").map(([flag]) => flag);
  return new Arguments(positionals, values, settings);
}

/** Rows of cells, with each column as wide as its widest. */
export function columns(rows: (string | number)[][], indent = ""): string {
  const widths: number[] = [];
  for (const row of rows)
    row.forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, String(cell).length)));
  return rows
    .map((row) =>
      (indent + row.map((cell, index) => String(cell).padEnd(widths[index])).join("  ")).trimEnd(),
    )
    .join("\n");
}

export function helpOf(name: string, { summary, operands, flags, example }: Command): string {
  const rows = Object.entries({ ...flags, ...COMMON_FLAGS }).map(([flag, { value, help }]) => [
    `--${flag} ${value ?? ""}`,
    help,
  ]);
  return [
    `usage: segsum ${name} ${operands.join(" ")} [flags]`,
    `${summary} A file named - is standard input.`,
    columns(rows, "  "),
    `example: segsum ${name} ${example}`,
  ].join("\n\n");
}
