import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { cpuQuota } from "../../src/platform/node-cores.js";

function rootWith(groups, files) {
  const root = mkdtempSync(join(tmpdir(), "segsum-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const write = (path, text) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  };
  if (groups) write("proc/self/cgroup", groups);
  for (const [path, text] of Object.entries(files)) write(`sys/fs/cgroup/${path}`, text);
  return root;
}

const firstVersion = (quota) => ({
  "cpu,cpuacct/cpu.cfs_quota_us": quota,
  "cpu,cpuacct/cpu.cfs_period_us": 100000,
});

test.each([
  ["no control groups", undefined, {}, Infinity],
  ["no limit", "0::/", { "cpu.max": "max 100000" }, Infinity],
  ["a container's limit", "0::/", { "cpu.max": "150000 100000" }, 1.5],
  [
    "a lower limit further up",
    "0::/a/b",
    { "a/cpu.max": "200000 100000", "a/b/cpu.max": "400000 100000" },
    2,
  ],
  ["the first version", "5:memory:/x\n4:cpu,cpuacct:/docker/x", firstVersion(300000), 3],
  ["the first version without a limit", "4:cpu,cpuacct:/", firstVersion(-1), Infinity],
  ["a file that makes no sense", "0::/", { "cpu.max": "what" }, Infinity],
])("the quota of cores with %s", (_, groups, files, cores) => {
  expect(cpuQuota(rootWith(groups, files))).toBe(cores);
});
