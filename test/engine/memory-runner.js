import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "vitest";
import { bundle } from "../support/browser.js";
import { run } from "../support/process.js";

export const CASES = "test/engine/memory-cases.js";
/** A third of what 24 engines load. */
export const FLAT_BYTES = 300e6;

/** Runs one of the cases in a process of its own, which must then exit by itself. */
export async function runCase([program, ...flags], name, argument) {
  const folder = mkdtempSync(join(tmpdir(), "segsum-memory-"));
  const script = join(folder, "case.mjs");
  const footer = { js: `console.log(JSON.stringify(await ${name}(${JSON.stringify(argument)})));` };
  writeFileSync(script, await bundle(CASES, { platform: "node", footer }));
  const { status, stdout, stderr } = await run(program, [...flags, script]);
  rmSync(folder, { recursive: true });
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

export function expectNoPolling(outcome) {
  expect(outcome).toMatchObject({ converged: true, death: "worker-failed" });
  expect(outcome.messages).toBeGreaterThan(0);
  // A solve also makes a channel between two steps, to let the page draw. Polling makes thousands.
  expect(outcome.channels).toBeLessThan(500);
}
