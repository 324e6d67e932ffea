// The ids of --renumber go into a file of their own, so that the output beside it has the same form with and without.

import { stat } from "node:fs/promises";
import { resolve } from "node:path";
import { UsageError, type Arguments, type Flag } from "./command.js";
import { checkWritable, extensionOf, separatorFor, writeOutput } from "./output.js";

export const IDS_FLAG: Flag = {
  value: "FILE",
  help: "write the ids of --renumber as .json, .csv or .tsv (default: beside the output)",
};

const IDS_AT_A_TIME = 4096;

/** A spreadsheet runs a cell that begins like a formula, even in quotes. An apostrophe in front keeps it text. */
export function asSpreadsheetText(id: string): string {
  return /^\s*['=+\-@＝＋－＠]/.test(id) && !/^-\d+$/.test(id) ? `'${id}` : id;
}

/** Where the ids will go, if anywhere. Beside a table they are a table too. */
export async function chooseIdsFile(args: Arguments, out: string | undefined): Promise<string | undefined> {
  let path = args.text("ids");
  if (path !== undefined && !args.has("renumber")) throw new UsageError("--ids needs --renumber");
  if (path !== undefined && out !== undefined && resolve(path) === resolve(out))
    throw new UsageError("--ids names the file of the output");
  if (path === undefined && out !== undefined && args.has("renumber")) {
    const isFile =
      out !== "-" &&
      !/^\/(dev|proc)\//.test(out) &&
      (await stat(out).catch(() => undefined))?.isFile() !== false;
    if (isFile) path = `${out}.ids.${separatorFor(out) ? extensionOf(out) : "json"}`;
    else args.notes.push("the output has numbers in place of the file's ids; to keep those, pass --ids FILE");
  }
  await checkWritable(path, ["json"]);
  return path;
}

function* inBatches(ids: string[], textOf: (id: string, index: number) => string): Generator<string> {
  for (let start = 0; start < ids.length; start += IDS_AT_A_TIME) {
    yield ids
      .slice(start, start + IDS_AT_A_TIME)
      .map((id, offset) => textOf(id, start + offset))
      .join("");
  }
}

function* jsonText(ids: string[]): Generator<string> {
  yield '{"format":"segsum-ids","version":1,"ids":[';
  yield* inBatches(ids, (id, index) => `${index > 0 ? "," : ""}\n${JSON.stringify(id)}`);
  yield "\n]}\n";
}

/** Ids are always in quotes, since a spreadsheet may split at another separator than ours. */
function* tableText(ids: string[], separator: string, scores?: Float64Array): Generator<string> {
  const line = (...cells: unknown[]): string => `${cells.slice(0, scores ? 3 : 2).join(separator)}\n`;
  yield line("index", "id", "score");
  yield* inBatches(ids, (id, index) =>
    line(index, `"${asSpreadsheetText(id).replaceAll('"', '""')}"`, scores?.[index]),
  );
}

/** A table has the scores too. */
export function writeIds(path: string, ids: string[], scores?: Float64Array): Promise<void> {
  const separator = separatorFor(path);
  return writeOutput(path, separator ? tableText(ids, separator, scores) : jsonText(ids));
}
