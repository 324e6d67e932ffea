// "segsum/lab": tools for scheduling experiments.

export { PLATFORMS, type DeviceModel, type PlatformModel } from "./platforms.js";
export { simulate, type SimulatedRun, type SimulationOptions } from "./simulate.js";
export { toChromeTrace } from "./trace.js";
export { tune, type TileProfile, type TuneOptions } from "./tune.js";
