// The module's exports. src/cpu/kernels.ts gives their types on the TypeScript side.

export { largestIndex, neverFalls } from "./check";
export {
  describeChunk,
  describeEnd,
  describeMatrix,
  describeProduct,
  describeScatter,
  describeSynchronize,
  describeVectorPass,
  describeVectorStep,
} from "./describe";
export { endJob, spinWhile, startJob, work } from "./job";
export { runAlone } from "./passes";
