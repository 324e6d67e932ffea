// The module that every engine runs: jobs, products, and the steps of an iteration.

export { attachState } from "./common/pass";
export { lastTouched } from "./common/prefetch";
export { attachChunks, describeChunk } from "./common/records";
export { writeTables } from "./common/tables";

export { endJob, spinWhile, startJob, work } from "./jobs/job";
export { runAlone, useScratch } from "./jobs/passes";

export { describeBlockProduct, describeBlockVector } from "./product/block-product";
export { chooseLoop, orderRows } from "./product/csr-plan";
export { clearCarries, describeProduct } from "./product/product";
export { describeScatter, describeSynchronize } from "./product/stage-two";

export { keepPacked, packChunks, workspaceBytes } from "./packed/pack";
export { countLines, describeGather, invertOrder, renumberRowPtr, renumberRows } from "./packed/renumber";
export { exchangeWithCsr } from "./packed/unpack";

export { describeColumns } from "./krylov/columns";
export { describeScalarPass } from "./krylov/scalar";
export { describeSubstitute } from "./krylov/substitute";
export { attachSteps, describeVectorPass, describeVectorStep } from "./krylov/vector";
