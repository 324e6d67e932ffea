import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";

function wordsOf(path: string): string[] {
  try {
    return readFileSync(path, "utf8").trim().split(/\s+/);
  } catch {
    return [];
  }
}

/** In cores, by either version of Linux's control groups. Infinite where there is none. */
function quotaIn(folder: string): number {
  const [quota, period] = ["cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"]
    .flatMap((name) => wordsOf(join(folder, name)))
    .map(Number);
  return quota > 0 && period > 0 ? quota / period : Infinity;
}

/** The least quota of this process's group and of those above it. */
export function cpuQuota(root = "/"): number {
  let least = Infinity;
  for (const line of wordsOf(join(root, "proc/self/cgroup"))) {
    const [, controllers, group] = line.split(":");
    if (!group?.startsWith("/") || (controllers && !controllers.split(",").includes("cpu"))) continue;
    for (let path = group, last = ""; path !== last; [last, path] = [path, dirname(path)])
      least = Math.min(least, quotaIn(join(root, "sys/fs/cgroup", controllers, path)));
  }
  return least;
}

/** Older versions of Node count the host's cores in a container, whatever its quota. */
export function usableCores(): number {
  return Math.min(availableParallelism(), Math.max(Math.round(cpuQuota()), 1));
}
