export interface Panel {
  title: string;
  /** One value for each label, by the name of the series. */
  series: Record<string, number[]>;
}

const COLOURS = ["#0b6fb8", "#e07b00", "#6b7280"];
const [LABELS, PANEL, ROW, TOP] = [130, 200, 22, 74];

function escaped(text: string): string {
  return text.replace(/[<&]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Ratios as bars on a logarithmic axis, to the right of 1 for a win and to the left for a loss. */
export function ratioChart(title: string, labels: string[], panels: Panel[]): string {
  const powers = panels
    .flatMap(({ series }) => Object.values(series).flat())
    .map(Math.log2)
    .filter(Number.isFinite);
  const [least, most] = [Math.floor(Math.min(-1, ...powers)), Math.ceil(Math.max(1, ...powers))];
  const ticks = Array.from({ length: most - least + 1 }, (_, index) => least + index).filter(
    (power) => power % Math.ceil((most - least) / 4) === 0,
  );
  const bottom = TOP + ROW * labels.length;
  const text = (x: number, y: number, content: string, more = ""): string =>
    `<text x="${x}" y="${y}" ${more}>${escaped(content)}</text>`;
  const parts = [
    text(10, 20, title, 'font-size="14" font-weight="bold"'),
    ...Object.keys(panels[0].series).map((name, index) =>
      text(10 + 90 * index, 42, `■ ${name}`, `fill="${COLOURS[index]}"`),
    ),
    ...labels.map((label, row) => text(LABELS - 8, TOP + ROW * row + 14, label, 'text-anchor="end"')),
  ];
  panels.forEach(({ title: heading, series }, panel) => {
    const place = (ratio: number): number =>
      Math.round(LABELS + PANEL * panel + ((Math.log2(ratio) - least) / (most - least)) * (PANEL - 24));
    parts.push(text(place(2 ** least), TOP - 10, heading, 'font-weight="bold"'));
    for (const tick of ticks.map((power) => 2 ** power)) {
      parts.push(`<path d="M${place(tick)} ${TOP}V${bottom}" stroke="${tick === 1 ? "#111" : "#ddd"}"/>`);
      parts.push(
        text(place(tick), bottom + 16, tick < 1 ? `1/${1 / tick}` : `${tick}×`, 'text-anchor="middle"'),
      );
    }
    Object.values(series).forEach((ratios, index) =>
      ratios.forEach((ratio, row) => {
        const y = TOP + ROW * row + 7 + 8 * index;
        if (ratio > 0 && ratio < Infinity)
          parts.push(
            `<path d="M${place(1)} ${y}H${place(ratio)}" stroke="${COLOURS[index]}" stroke-width="7"/>`,
          );
      }),
    );
  });
  const size = `width="${LABELS + PANEL * panels.length}" height="${bottom + 28}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="#111">\n<rect ${size} fill="#fff"/>\n${parts.join("\n")}\n</svg>\n`;
}
