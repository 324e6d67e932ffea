// The module's exports. src/cpu/kernels.ts gives their types on the TypeScript side.

export { allFinite, largestIndex, neverFalls } from "./common/check";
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
} from "./jobs/describe";
export { endJob, spinWhile, startJob, work } from "./jobs/job";
export { runAlone, useScratch } from "./jobs/passes";
export { chooseLoop, orderRows } from "./product/csr-plan";
export { writeTables } from "./common/tables";
export { keepPacked, packChunk, workspaceBytes } from "./packed/pack";
export { clearCarries } from "./product/product";
export { exchangeWithCsr } from "./packed/unpack";
export { lastTouched } from "./common/prefetch";
export {
  aggregate,
  condense,
  indicateAggregates,
  invertDiagonal,
  markStrong,
  restrictScales,
  writeSmoother,
} from "./amg/aggregation";
export { accumulateRows, multiplyPlainly, productCost, transposeSparse } from "./amg/sparse-algebra";
export { describeBlockVector } from "./product/block-product";
