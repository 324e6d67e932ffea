// What the name of a column says.

/** Names for the source and for the target. Two of one family go together before two of different ones. */
const FAMILIES = [
  [/^(source|src|from|tail)$/, /^(target|dst|dest|destination|to|head)$/],
  [/^row$/, /^(col|column)$/],
  [/^i$/, /^j$/],
  [/^u$/, /^v$/],
];
/** What may follow such a name, as in rows and FromNodeId. */
const ENDING = /(?<=.)(s|(node|vertex)?(id|idx|ind|index)?)$/;

/** Words in which the names of the two ends may differ. */
const OPPOSITES = [
  "1 2",
  "0 1",
  "a b",
  "i j",
  "u v",
  "from to",
  "source target",
  "src dst",
  "src dest",
  "src tgt",
  "origin destination",
  "origin dest",
  "start end",
];

const VERTEX =
  /^(node|vertex|id|user|person|name|author|gene|protein|item|city|page|word|entity|col|column|var|v|x)$/;
const TIME = /^((unix|start|end|epoch|date)?(time|date)(stamp)?s?|ts|epoch|year|created|updated)$/;
const LABEL = /^((edge|link|node|row)?(ids?|labels?)|index|idx|key)$/;

/** In small letters, so that FromNodeId and from_node_id agree. */
function wordsOf(name: string): string[] {
  return (name.match(/\p{Lu}+(?!\p{Ll})|\p{Lu}?[\p{Ll}\p{Lo}]+|\d+/gu) ?? []).map((word) =>
    word.toLowerCase(),
  );
}

/** The places of the source and the target, if their names say so outright. */
export function namedEnds(names: string[]): number[] | undefined {
  const plain = names.map((name) => wordsOf(name).join("").replace(ENDING, ""));
  const found = FAMILIES.map((family) =>
    family.map((pattern) => plain.findIndex((name) => pattern.test(name))),
  );
  const mixed = [0, 1].map((end) =>
    Math.min(...found.map((places) => places[end]).filter((place) => place >= 0)),
  );
  return [...found, mixed].find((places) => places.every((place) => place >= 0 && place < Infinity));
}

/** The words in which two names of the same length differ. */
function differences(first: string, second: string): string[] {
  const [words, others] = [wordsOf(first), wordsOf(second)];
  if (words.length !== others.length) return [];
  return words.flatMap((word, index) => (word === others[index] ? [] : [`${word} ${others[index]}`]));
}

/** 1 for names like node_1 and node_2 or from_city and to_city, -1 for to_city and from_city, and otherwise 0. */
export function pairDirection(first: string, second: string): number {
  const [forth, back] = [differences(first, second), differences(second, first)];
  if (forth.length !== 1 || saysTime(first)) return 0;
  return OPPOSITES.includes(forth[0])
    ? 1
    : /^(from|source|src|origin) /.test(back[0]) && OPPOSITES.includes(back[0])
      ? -1
      : 0;
}

/** Like V2 and V3, as the columns of a dense table are called. */
export function continuesSeries(second: string, third: string | undefined): boolean {
  return ["1 2", "2 3", "b c"].includes(differences(second, third ?? "").join());
}

export function saysVertex(name: string): boolean {
  return wordsOf(name).some(
    (word) => VERTEX.test(word) || /^(from|to|source|target|origin|destination)$/.test(word),
  );
}

export function saysTime(name: string): boolean {
  return wordsOf(name).some((word) => TIME.test(word));
}

export function saysLabel(name: string): boolean {
  return wordsOf(name).some((word) => LABEL.test(word));
}

/** What pandas and R call a frame's row names, also after the file was read and written again. */
export function saysIndex(name: string): boolean {
  return /^(|Unnamed: ?\d+(\.\d+)?|\.\.\.\d+|level_0|row\.names)$/.test(name);
}

/** How clearly a name says weight, from 0 to 3. */
export function weightiness(name: string): number {
  const words = wordsOf(name);
  if (/^(edge)?(weights?|wt)$/.test(words.join(""))) return 3;
  if (words.includes("weight") || /^val(ue)?s?$/.test(name.toLowerCase())) return 2;
  return Number(/^(w|x|data)s?$/i.test(name));
}

function hasPair(names: string[]): boolean {
  return names.some((name, place) => saysVertex(name) && pairDirection(name, names[place + 1] ?? "") !== 0);
}

export function namesTheEnds(names: string[]): boolean {
  return namedEnds(names) !== undefined || hasPair(names);
}
