export interface DeviceModel {
  /** The cost of taking part at all. For a GPU: the submit and the read-back. */
  latencyMs: number;
  /** How fast it goes through the CSR arrays when it runs alone, in GB/s. */
  speed: number;
}

export interface PlatformModel {
  cpu: DeviceModel;
  gpu: DeviceModel;
  /** The most that both get together, where they share memory, in GB/s. */
  sharedSpeed?: number;
  /** Of the bus that x and y cross, where there is one, in GB/s. */
  busSpeed?: number;
  /** The standard deviation of each time, as a share of it. One product in 50 also takes twice as long. */
  noise: number;
  /** Both devices slow down steadily, to this share of their speed after this many products. */
  throttle?: { cpu: number; gpu: number; products: number };
}

/**
 * Models, not measurements. Of the first three, only the peak memory bandwidth is published (Liu and Vinter 2015);
 * `sharedSpeed` is taken as 80% of it. Every other figure is assumed.
 */
export const PLATFORMS = {
  "Intel Core i3-5010U": {
    cpu: { latencyMs: 0.02, speed: 11 },
    gpu: { latencyMs: 0.3, speed: 14 },
    sharedSpeed: 20.5,
    noise: 0.03,
  },
  "AMD A10-7850K": {
    cpu: { latencyMs: 0.02, speed: 8 },
    gpu: { latencyMs: 0.3, speed: 17 },
    sharedSpeed: 20.5,
    noise: 0.03,
  },
  "nVidia Tegra K1": {
    cpu: { latencyMs: 0.03, speed: 3 },
    gpu: { latencyMs: 0.5, speed: 7 },
    sharedSpeed: 11.9,
    noise: 0.04,
  },
  "modern integrated GPU": {
    cpu: { latencyMs: 0.01, speed: 50 },
    gpu: { latencyMs: 0.3, speed: 70 },
    sharedSpeed: 90,
    noise: 0.04,
  },
  "discrete GPU behind a bus": {
    cpu: { latencyMs: 0.01, speed: 35 },
    gpu: { latencyMs: 0.5, speed: 400 },
    busSpeed: 12,
    noise: 0.03,
  },
  "browser with a 100 ms read-back": {
    cpu: { latencyMs: 0.02, speed: 25 },
    gpu: { latencyMs: 100, speed: 60 },
    sharedSpeed: 70,
    noise: 0.05,
  },
  "throttling phone": {
    cpu: { latencyMs: 0.05, speed: 10 },
    gpu: { latencyMs: 1, speed: 14 },
    sharedSpeed: 20,
    noise: 0.06,
    throttle: { cpu: 0.5, gpu: 0.75, products: 150 },
  },
} satisfies Record<string, PlatformModel>;
