export type Cell = string | number | undefined;

export interface Table {
  title: string;
  header: string[];
  rows: Cell[][];
}

function text(cell: Cell): string {
  if (typeof cell === "string") return cell;
  if (cell === undefined || Number.isNaN(cell)) return "–";
  if (Number.isInteger(cell) || Math.abs(cell) >= 100) return Math.round(cell).toLocaleString("en-US");
  return Math.abs(cell) >= 0.1 ? cell.toFixed(Math.abs(cell) >= 10 ? 1 : 2) : cell.toPrecision(2);
}

/** Markdown that also reads well in a terminal. */
export function markdown({ title, header, rows }: Table): string {
  const cells = [header, ...rows].map((row) => row.map(text));
  const widths = header.map((_, column) => Math.max(3, ...cells.map((row) => row[column]?.length ?? 0)));
  const line = (row: string[]): string =>
    `| ${widths.map((width, column) => (column ? (row[column] ?? "").padStart(width) : row[0].padEnd(width))).join(" | ")} |`;
  const rule = widths.map((width, column) => (column ? `${"-".repeat(width - 1)}:` : "-".repeat(width)));
  return `${title}\n\n${[cells[0], rule, ...cells.slice(1)].map(line).join("\n")}\n`;
}
