// A scheduling policy of one's own: move the cut toward the device that finished first.
// Try it with: segsum bench A.mtx --policy examples/policy.js --trace trace.json --chart chart.svg

export default function seesaw() {
  let share = 0.5;
  return {
    decide: () => share,
    observe({ cpuMs, gpuMs }) {
      const lead = (cpuMs - gpuMs) / (cpuMs + gpuMs) || 0;
      share = Math.min(Math.max(share + lead * share * (1 - share), 0.01), 0.99);
    },
  };
}
