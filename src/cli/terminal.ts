/** Spells out control codes and direction marks, so that text from a file cannot steer the terminal. Line ends stay. */
export function harmless(text: string): string {
  return text.replace(
    /(?!\n)[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (code) => `\\u${code.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

const REDRAW_MS = 100;
let drawnAt = -Infinity;

/** Rewrites one line of standard error, if that is a terminal. */
export function showProgress(describe: () => string): void {
  if (!process.stderr.isTTY || performance.now() - drawnAt < REDRAW_MS) return;
  drawnAt = performance.now();
  process.stderr.write(
    `\r${harmless(describe())
      .replaceAll("\n", " ")
      .slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`,
  );
}

export function clearProgress(): void {
  if (drawnAt > -Infinity) process.stderr.write("\r\x1b[K");
  drawnAt = -Infinity;
}

export function rounded(value: number): string {
  return String(Number(value.toPrecision(3)));
}

export function describeSize({
  rows,
  cols,
  values,
}: {
  rows: number;
  cols: number;
  values: ArrayLike<number>;
}): string {
  const [height, width, entries] = [rows, cols, values.length].map((count) => count.toLocaleString("en-US"));
  return `${height} × ${width}, ${entries} ${values.length === 1 ? "entry" : "entries"}`;
}
