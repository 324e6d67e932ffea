import { invalid } from "../arguments.js";
import type { Run } from "../schedule/policy.js";

/** Traced runs, one after the other, in the Chrome trace format. Saved as JSON, it opens in Perfetto. */
export function toChromeTrace(runs: Run | undefined | readonly (Run | undefined)[]): {
  traceEvents: object[];
} {
  const tracks: string[] = ["product"];
  const events: object[] = [];
  const span = (name: string, track: string, start: number, end: number, args = {}): void => {
    if (!tracks.includes(track)) tracks.push(track);
    events.push({
      name,
      ph: "X",
      pid: 1,
      tid: tracks.indexOf(track) + 1,
      ts: 1000 * start,
      dur: 1000 * (end - start),
      args,
    });
  };
  let origin = 0;
  for (const run of [runs].flat()) {
    if (!run?.trace)
      throw invalid("the trace of a run", run?.trace, "recorded, by multiply(x, { trace: true })");
    const end = Math.max(run.ms, ...run.trace.map((event) => event.end));
    span("product", "product", origin, origin + end, {
      gpuShare: run.gpuShare,
      tiles: run.tiles,
      dirtyTiles: run.dirtyTiles,
    });
    for (const event of run.trace) span(event.name, event.track, origin + event.start, origin + event.end);
    origin += end;
  }
  const names = tracks.map((name, index) => ({
    name: "thread_name",
    ph: "M",
    pid: 1,
    tid: index + 1,
    args: { name },
  }));
  return { traceEvents: [...names, ...events] };
}
