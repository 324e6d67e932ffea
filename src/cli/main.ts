#!/usr/bin/env node

import { version } from "../../package.json";
import { messageOf, SegsumError, show } from "../errors.js";
import { columns, helpOf, parseArguments, UsageError, type Arguments, type Command } from "./command.js";
import { bench } from "./bench.js";
import { pagerank } from "./pagerank.js";
import { convert } from "./convert.js";
import { eigs } from "./eigs.js";
import { info } from "./info.js";
import { multiply } from "./multiply.js";
import { solve } from "./solve.js";
import { clearProgress, harmless } from "./terminal.js";

const COMMANDS = new Map<string, Command>(
  Object.entries({ info, multiply, solve, eigs, pagerank, convert, bench }),
);

function overview(): string {
  const rows = Array.from(COMMANDS, ([name, { operands, summary }]) => [
    `${name} ${operands.join(" ")}`,
    summary,
  ]);
  return `usage: segsum COMMAND FILE [flags]\n\n${columns(rows, "  ")}\n\n"segsum help COMMAND" lists a command's flags, and "segsum --version" prints the version.`;
}

function print(text: string, stream: NodeJS.WriteStream = process.stdout): void {
  stream.write(`${harmless(text)}\n`);
}

function fail(message: string, status: number): void {
  clearProgress();
  process.stderr.write(`segsum: ${harmless(message).replace(/\s*\n\s*/g, " ")}\n`);
  process.exitCode = status;
}

/** A flag's bad value is a fault of the command line. Otherwise, what the readers assumed may be the cause. */
function explained(error: unknown, args: Arguments): unknown {
  if (!(error instanceof SegsumError) || error instanceof UsageError) return error;
  if (args.isBlamedBy(error)) return new UsageError(error.message);
  return new SegsumError(error.code, [error.message, ...args.notes].join("; note: "));
}

async function main(words: string[]): Promise<void> {
  const asksForHelp = ["help", "--help", "-h"].includes(words[0]);
  const [name, ...rest] = words.slice(Number(asksForHelp));
  const command = COMMANDS.get(name);
  if (words.includes("--version")) return print(version);
  if (words.some((word) => word === "--help" || word === "-h") || asksForHelp) {
    return print(command ? helpOf(name, command) : overview());
  }
  if (!command) {
    throw new UsageError(
      `${name === undefined ? "no command was given" : `${show(name)} is no command`}; use one of ${[...COMMANDS.keys()].join(", ")}, or --help`,
    );
  }
  const args = parseArguments(name, command, rest);
  const { report, text, failure, wroteToStdout } = await command.run(args).catch((error: unknown) => {
    throw explained(error, args);
  });
  const notes = [...args.notes, ...(report.notes ?? [])];
  print(
    args.has("json")
      ? JSON.stringify({ ...report, notes }, null, 2)
      : [...args.notes.map((note) => `note: ${note}`), text].join("\n"),
    wroteToStdout ? process.stderr : process.stdout,
  );
  if (failure) fail(failure, 1);
}

// A reader such as `head` may close the pipe early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") fail(`cannot write the output: ${error.message}`, 1);
});

main(process.argv.slice(2)).catch((error: unknown) => {
  const message = messageOf(error);
  if (process.argv.includes("--json"))
    print(
      JSON.stringify({ error: { code: error instanceof SegsumError ? error.code : "internal", message } }),
    );
  fail(message, error instanceof UsageError ? 2 : 1);
});
