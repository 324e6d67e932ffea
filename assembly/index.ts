// The module's exports. src/cpu/kernels.ts gives their types on the TypeScript side.

export { allFinite, largestIndex, neverFalls } from "./check";
export {
  attachState,
  attachSteps,
  describeBlockProduct,
  describeChunk,
  describeScalarPass,
  describeSubstitute,
  describeSparseProduct,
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
export {
  aggregate,
  condense,
  indicateAggregates,
  invertDiagonal,
  markStrong,
  restrictScales,
  writeSmoother,
} from "./aggregation";
export { accumulateRows, multiplyPlainly, productCost, transposeSparse } from "./sparse-algebra";
export { describeLane } from "./block-product";
