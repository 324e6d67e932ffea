import { proxy, wrap } from "comlink";
import type { EngineInfo, SolveOptions, SolveProgress } from "segsum";
import "uplot/dist/uPlot.min.css";
import { methodChoices } from "../../src/iterative/methods/table.js";
import { preconditionerChoices } from "../../src/iterative/preconditioners/table.js";
import { STAND_INS } from "../matrices/stand-ins.js";
import type { Laboratory } from "./laboratory.js";
import "./style.css";
import type { Summary } from "./summary.js";
import { find, short, showMatrix, showResiduals, showTiles, showTimeline, showTimings } from "./views.js";

/** Of the downloaded file. */
const FORMAT_VERSION = 2;
const POISSON = "Poisson, 5-point";

const laboratory = wrap<Laboratory>(new Worker(new URL("worker.js", import.meta.url), { type: "module" }));
const results: object[] = [];
let engine: EngineInfo | undefined;
let matrix = { name: "", rows: 0, cols: 0, entries: 0 };
let queue: Promise<unknown> = Promise.resolve();
let waiting = 0;

function say(section: string, text: string, isError = false): void {
  const status = find(`#${section} .status`);
  status.textContent = text;
  status.classList.toggle("error", isError);
}

/** One thing at a time, so that no measurement shares the machine. The buttons keep their focus meanwhile. */
function perform(section: string, action: () => Promise<string>): void {
  const count = (change: number): void => {
    waiting += change;
    for (const button of document.querySelectorAll("form button:not([type])"))
      button.ariaDisabled = String(waiting > 0);
  };
  count(1);
  queue = queue
    .then(action)
    .then(
      (text) => say(section, text),
      (error: Error) => say(section, error.message, true),
    )
    .finally(() => count(-1));
}

function onSubmit(section: string, action: (field: (name: string) => string) => Promise<string>): void {
  const form = find<HTMLFormElement>(`#${section} form`);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const data = new FormData(form);
    if (waiting === 0) perform(section, () => action((name) => String(data.get(name))));
  });
}

async function adopt(name: string, coming: Promise<Summary>): Promise<string> {
  const summary = await coming;
  const { rows, cols, entries, lengths, notes } = summary;
  matrix = { name, rows, cols, entries };
  showMatrix(summary);
  showTimings([], 0);
  showTimeline([]);
  showResiduals([], []);
  if (results.length > 0)
    for (const section of ["compare", "split", "solve"]) say(section, "Not yet run on this matrix.");
  const [height, width, count, empty] = [rows, cols, entries, lengths[0]].map((number) =>
    number.toLocaleString("en-US"),
  );
  const size = `${name}: ${height} × ${width}, ${count} entries, ${empty} empty rows`;
  return [size, ...notes].join(". Note: ");
}

function open(file: File | undefined): void {
  const onShare = proxy((share: number) =>
    say("matrix", `Reading ${file?.name}: ${Math.round(100 * share)}%`),
  );
  if (file) perform("matrix", () => adopt(file.name, laboratory.open(file, onShare)));
}

function generate(name: string, scale: number): Promise<string> {
  say("matrix", "Generating…");
  return adopt(name === POISSON ? name : `Stand-in for ${name}`, laboratory.generate(name, scale));
}

find("#matrix select").append(
  ...[POISSON, ...STAND_INS.map(({ name }) => name)].map(
    (name) => new Option(name === POISSON ? name : `like ${name}`, name),
  ),
);
onSubmit("matrix", (field) => generate(field("name"), Number(field("scale"))));
find("#file").addEventListener("change", ({ target }) => open((target as HTMLInputElement).files?.[0]));
for (const type of ["dragover", "dragleave", "drop"] as const) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type === "drop") open(event.dataTransfer?.files[0]);
  });
}

onSubmit("compare", async () => {
  let hidden = document.hidden;
  const watching = new AbortController();
  document.addEventListener("visibilitychange", () => (hidden = true), { signal: watching.signal });
  const timings = await laboratory
    .compare(proxy((text) => say("compare", text)))
    .finally(() => watching.abort());
  results.push({ kind: "comparison", matrix, precision: "f32", tabWasHidden: hidden, timings });
  showTimings(timings, matrix.entries);
  const adapter = engine?.adapter
    ? ` GPU: ${engine.adapter.software ? "a software adapter" : engine.adapter.name}. "GPU" and the CSR kernels run many products in a submit, and are timed as ${timings.find(({ name }) => name === "GPU")?.timed}.`
    : "";
  return hidden
    ? "The tab was hidden meanwhile, so these times may be throttled. Run it again."
    : `Checked against a plain loop; medians of 7 rounds in f32.${adapter}`;
});

const splitForm = find<HTMLFormElement>("#split form");
splitForm.addEventListener("input", () => (splitForm.percent.value = `${splitForm.share.value}%`));
splitForm.addEventListener("change", () => splitForm.requestSubmit());
onSubmit("split", async (field) => {
  say("split", "Tracing…");
  const [T, W, S, B, percent] = ["T", "W", "S", "B", "share"].map((name) => Number(field(name)));
  const { dirtySpans, ...run } = await laboratory.trace(percent / 100, { T, W, S, B });
  results.push({ kind: "trace", matrix, tile: { T, W, S, B }, ...run });
  showTimeline(run.trace ?? []);
  showTiles(run.gpuShare, dirtySpans);
  if (!run.correct) throw new Error("The product differs from that of a plain loop.");
  return `${short(run.ms)} ms, checked. The GPU took ${Math.round(100 * run.gpuShare)}% in ${run.tiles} tiles, ${run.dirtyTiles} of them dirty.`;
});

const cancel = find<HTMLButtonElement>("#cancel");
cancel.addEventListener("click", () => void laboratory.cancel());
find("#solve [name=method]").append(...methodChoices().map((name) => new Option(name)));
find("#solve [name=preconditioner]").append(...preconditionerChoices().map((name) => new Option(name)));

async function race(options: SolveOptions): Promise<string> {
  const laps = await laboratory
    .race(
      options,
      proxy((text) => say("solve", text)),
    )
    .finally(() => (cancel.disabled = true));
  results.push({ kind: "race", matrix, laps });
  showResiduals([...laps[0].history.keys()], laps[0].history);
  const lines = laps.map(
    ({ backend, method, preconditioner, reason, iterations, ms, setUpMs }) =>
      `${method} with ${preconditioner} on ${backend}: ${reason} after ${iterations} iterations in ${short(ms)} ms, and ${short(setUpMs)} ms to set up.`,
  );
  const isFair = laps.every(({ converged }) => converged) && laps[0].backend === "gpu";
  return [
    ...lines,
    isFair ? `The GPU is ${short(laps[1].ms / laps[0].ms)} times as fast as the CPU.` : "",
  ].join(" ");
}

onSubmit("solve", async (field) => {
  const [iterations, residuals] = [[0], [1]];
  const onProgress = proxy((progress: SolveProgress) => {
    // The last of these may arrive after the result.
    if (cancel.disabled) return;
    if (progress.factored !== undefined)
      return say("solve", `Factoring, ${Math.floor(100 * progress.factored)}%…`);
    iterations.push(progress.iterations);
    residuals.push(progress.residual);
    showResiduals(iterations, residuals);
  });
  say("solve", "Solving…");
  cancel.disabled = false;
  const options = { method: field("method"), preconditioner: field("preconditioner") } as SolveOptions;
  if (field("backend") === "both") return race(options);
  const result = await laboratory
    .solve(field("backend") as "cpu", options, onProgress)
    .finally(() => (cancel.disabled = true));
  results.push({ kind: "solve", matrix, ...result });
  showResiduals([...result.history.keys()], result.history);
  const { converged, reason, residual, ms, method, preconditioner, backend, notes, tried, factorization } =
    result;
  const outcome = `${reason} after ${result.iterations} iterations in ${short(ms)} ms, with a true residual of ${residual.toExponential(1)}`;
  if (!converged) return `Not solved: ${outcome}. Tried ${tried.join(", ") || "nothing"}.`;
  const means = result.errorEstimate === undefined ? preconditioner : factorization?.kind;
  return [`${method} with ${means} on ${backend}: ${outcome}`, ...notes].join("; ");
});

find("#download").addEventListener("click", () => {
  const file = {
    format: "segsum-lab",
    version: FORMAT_VERSION,
    date: new Date().toISOString(),
    browser: navigator.userAgent,
    engine,
    results,
  };
  const href = URL.createObjectURL(new Blob([JSON.stringify(file, null, 1)], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: "segsum-results.json" }).click();
});

perform("matrix", async () => {
  const { adapter, threads, notes } = (engine = await laboratory.start());
  find("#machine").textContent =
    `CPU: ${threads} ${threads === 1 ? "thread" : "threads"} · GPU: ${adapter?.name ?? "none"}`;
  const warnings = adapter
    ? notes
    : [...notes, "this browser offers no WebGPU adapter, so only the CPU runs"];
  Object.assign(find("#warning"), {
    hidden: warnings.length === 0,
    textContent: `Note: ${warnings.join("; ")}.`,
  });
  return generate(POISSON, 1 / 32);
});
