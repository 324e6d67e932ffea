// Drawing. Text only ever goes in as text, never as HTML.

import type { TraceEvent } from "segsum";
import "./language.js";
import uPlot from "uplot";
import type { Timing } from "./laboratory.js";
import type { Summary } from "./summary.js";

export function find<T extends HTMLElement = HTMLElement>(selector: string): T {
  return document.querySelector(selector) as T;
}

function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

function element(tag: string, ...children: (Node | string)[]): HTMLElement {
  const created = document.createElement(tag);
  created.append(...children);
  return created;
}

function bar(kind: string, width: number, left = 0): HTMLElement {
  const created = Object.assign(element("span"), { className: "bar" });
  Object.assign(created.style, {
    width: `${100 * width}%`,
    marginLeft: `${100 * left}%`,
    background: colour(kind),
  });
  return created;
}

export function short(value: number): string {
  return value.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

function compact(value: number): string {
  return value.toLocaleString("en-US", { notation: "compact" });
}

function chart(parent: HTMLElement, height: number, options: Omit<uPlot.Options, "width" | "height">): uPlot {
  const plot = new uPlot(
    { ...options, width: parent.clientWidth, height, legend: { show: false }, cursor: { show: false } },
    [[], []],
    parent,
  );
  new ResizeObserver(() => plot.setSize({ width: parent.clientWidth, height })).observe(parent);
  return plot;
}

let lengthChart: uPlot | undefined;
let residualChart: uPlot | undefined;

export function showMatrix({ spy: { width, height, counts }, lengths }: Summary): void {
  const context = Object.assign(find<HTMLCanvasElement>("#spy"), { width, height }).getContext(
    "2d",
  ) as CanvasRenderingContext2D;
  const most = Math.max(...counts);
  context.fillStyle = colour("cpu");
  counts.forEach((count, cell) => {
    context.globalAlpha = count && 0.25 + 0.75 * Math.sqrt(count / most);
    if (count) context.fillRect(cell % width, Math.floor(cell / width), 1, 1);
  });
  lengthChart ??= chart(find("#lengths"), 200, {
    scales: {
      x: { time: false, range: (_, least, largest) => [least - 0.6, largest + 0.6] },
      y: { range: (_, __, largest) => [0, largest || 1] },
    },
    axes: [
      {
        size: 28,
        incrs: [1, 2, 4, 8],
        space: 36,
        grid: { show: false },
        values: (_, ticks) =>
          ticks.map((bucket) => (bucket < 2 ? String(Math.abs(bucket)) : `${compact(2 ** (bucket - 1))}+`)),
      },
      { size: 46, values: (_, ticks) => ticks.map(compact) },
    ],
    series: [
      {},
      { fill: colour("cpu"), width: 0, paths: uPlot.paths.bars?.({ size: [0.8] }), points: { show: false } },
    ],
  });
  lengthChart.setData([[...lengths.keys()], lengths]);
}

export function showTimings(timings: Timing[], entries: number): void {
  const fastest = Math.min(...timings.filter(({ correct }) => correct).map(({ ms }) => ms));
  const rows = timings.map(({ name, kind, correct, samples, ms }) =>
    element(
      "tr",
      Object.assign(element("th", name), { scope: "row" }),
      element(
        "td",
        ...(correct
          ? [bar(kind, (0.62 * fastest) / ms), short((2 * entries) / ms / 1e6)]
          : ["off by more than 1e-5"]),
      ),
      element(
        "td",
        correct
          ? `${short(ms)} (${short(Math.min(...samples))} – ${short(Math.max(...samples))})`
          : "not timed",
      ),
    ),
  );
  find("#compare tbody").replaceChildren(...rows);
  find("#compare table").hidden = rows.length === 0;
}

export function showTimeline(events: TraceEvent[]): void {
  const total = Math.max(...events.map(({ end }) => end)) || 1;
  const lines = events
    .toSorted((first, second) => first.start - second.start)
    .map(({ name, track, start, end }) => {
      const span = bar(
        track === "gpu" ? "gpu" : track === "host" ? "other" : "cpu",
        (end - start) / total,
        start / total,
      );
      return Object.assign(
        element(
          "div",
          element("span", `${track}: ${name}`),
          element("span", span),
          element("span", `${(end - start).toFixed(2)} ms`),
        ),
        { className: "event" },
      );
    });
  find("#timeline").replaceChildren(...lines);
  find("#split figure").hidden = lines.length === 0;
}

export function showTiles(gpuShare: number, dirtySpans: number[]): void {
  const width = 1000;
  const context = Object.assign(find<HTMLCanvasElement>("#tiles"), { width, height: 1 }).getContext(
    "2d",
  ) as CanvasRenderingContext2D;
  const paint = (kind: string, from: number, to: number): void => {
    context.fillStyle = colour(kind);
    context.fillRect(Math.floor(from * width), 0, Math.max((to - from) * width, Number(kind === "dirty")), 1);
  };
  paint("cpu", 0, 1);
  paint("gpu", 0, gpuShare);
  for (let index = 0; index < dirtySpans.length; index += 2)
    paint("dirty", dirtySpans[index], dirtySpans[index + 1]);
}

export function showResiduals(iterations: number[], residuals: number[]): void {
  residualChart ??= chart(find("#residuals"), 220, {
    scales: { x: { time: false } },
    axes: [
      {
        label: "iteration",
        size: 30,
        labelSize: 18,
        values: (_, ticks) => ticks.map((tick) => (Number.isInteger(tick) ? compact(tick) : "")),
      },
      {
        label: "residual",
        incrs: [1, 2, 4, 8, 16],
        values: (_, ticks) => ticks.map((power) => `1e${power}`),
      },
    ],
    series: [{}, { stroke: colour("cpu"), width: 2 }],
  });
  residualChart.setData([iterations, residuals.map((residual) => Math.log10(Math.max(residual, 1e-17)))]);
}
