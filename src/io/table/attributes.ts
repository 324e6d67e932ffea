// networkx ends each line of an edge list with a Python dictionary, such as {'weight': 2.5}.

import { show } from "../../errors.js";
import { malformed } from "../problems.js";

const START = /[\s,;|]"?\{(?=\}|['"])/;
const TOKEN = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[{}()[\],:]/g;
const MAX_CHARACTERS = 1 << 16;

/** The line without its dictionary, and the dictionary if there is one. */
export function cutAttributes(text: string): [string, string | undefined] {
  const start = START.exec(text);
  const end = text.lastIndexOf("}") + 1;
  if (
    !start ||
    end < start.index ||
    end - start.index > MAX_CHARACTERS ||
    !/^"?[\s,;|]*(#.*)?$/.test(text.slice(end))
  )
    return [text, undefined];
  return [text.slice(0, start.index), text.slice(start.index + start[0].length - 1, end)];
}

/** The text of each value at the top level, by its key. */
export function parseAttributes(dictionary: string, line: number): Map<string, string> {
  const attributes = new Map<string, string>();
  let [depth, key, from] = [0, "", 1];
  for (const { 0: token, index } of dictionary.matchAll(TOKEN)) {
    if (depth === 1 && token === ":")
      [key, from] = [dictionary.slice(from, index).trim().slice(1, -1), index + 1];
    if (depth === 1 && (token === "," || token === "}")) {
      // NumPy 2 writes np.float64(2.5).
      const value = dictionary.slice(from, index).trim();
      if (value) attributes.set(key, /^n(?:p|umpy)\.\w+\((.*)\)$/.exec(value)?.[1] ?? value);
      from = index + 1;
    }
    depth += Number("{([".includes(token)) - Number("})]".includes(token));
  }
  if (depth !== 0) throw malformed(`${show(dictionary)} is no whole dictionary`, line);
  return attributes;
}
