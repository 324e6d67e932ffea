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
export { runAlone, useScratch } from "./passes";
export { chooseLoop, orderRows } from "./csr-plan";
export { writeTables } from "./tables";
export { keepPacked, packChunk, workspaceBytes } from "./pack";
export { clearCarries } from "./product";
export { exchangeWithCsr } from "./unpack";
export { lastTouched } from "./prefetch";
