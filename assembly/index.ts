// The module's exports. The build derives their TypeScript types from these declarations: see scripts/kernel-types.js.

export { allFinite, largestIndex, neverFalls } from "./common/check";
export { attachState } from "./common/pass";
export { lastTouched } from "./common/prefetch";
export { attachChunks, describeChunk, describeMatrix } from "./common/records";
export { writeTables } from "./common/tables";

export { endJob, spinWhile, startJob, work } from "./jobs/job";
export { runAlone, useScratch } from "./jobs/passes";

export { describeBlockProduct, describeBlockVector } from "./product/block-product";
export { chooseLoop, orderRows } from "./product/csr-plan";
export { clearCarries, describeProduct } from "./product/product";
export { describeScatter, describeSynchronize } from "./product/stage-two";

export { keepPacked, packChunk, workspaceBytes } from "./packed/pack";
export { exchangeWithCsr } from "./packed/unpack";

export { describeScalarPass } from "./krylov/scalar";
export { describeSubstitute } from "./krylov/substitute";
export { attachSteps, describeVectorPass, describeVectorStep } from "./krylov/vector";

export {
  aggregate,
  condense,
  indicateAggregates,
  invertDiagonal,
  markStrong,
  restrictScales,
  writeSmoother,
} from "./amg/aggregation";
export { accumulateRows, describeSparseProduct, multiplyPlainly, productCost } from "./amg/sparse-algebra";
