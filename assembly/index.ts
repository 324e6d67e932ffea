// The module's exports. The build derives their TypeScript types from these declarations: see scripts/kernel-types.js.

export { allFinite, largestIndex, neverFalls } from "./common/check";
export { attachState } from "./common/pass";
export { lastTouched } from "./common/prefetch";
export { attachChunks, describeChunk, describeMatrix } from "./common/records";
export { largestMagnitude, residualWithSizes, weightedNorm } from "./common/residual";
export { finishWeights, measureAsymmetry, surveyRows } from "./common/survey";
export { writeTables } from "./common/tables";

export { endJob, spinWhile, startJob, work } from "./jobs/job";
export { runAlone, useScratch } from "./jobs/passes";

export { describeBlockProduct, describeBlockVector } from "./product/block-product";
export { chooseLoop, orderRows } from "./product/csr-plan";
export { clearCarries, describeProduct } from "./product/product";
export { describeScatter, describeSynchronize } from "./product/stage-two";

export { keepPacked, packChunks, workspaceBytes } from "./packed/pack";
export { exchangeWithCsr } from "./packed/unpack";

export { describeColumns } from "./krylov/columns";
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
  setStrengthBars,
} from "./amg/aggregation";
export {
  accumulateRows,
  countTransposed,
  describeAccumulator,
  describeTripleProduct,
  fillTransposed,
  multiplyPlainly,
  multiplyRows,
} from "./amg/sparse-algebra";

export { findBlocks } from "./ordering/blocks";
export {
  describeBisections,
  endsInRange,
  holdSeparator,
  layOutBisection,
  moveHeldToEnd,
  sizeOfPart,
  startDissection,
} from "./ordering/dissection";
export {
  findParents,
  numberNodes,
  countColumns,
  layOutEliminationTree,
  listUnknowns,
  predictFactor,
} from "./ordering/elimination-tree";
export { dropRepeatedEdges, graphOfSymmetric, layOutGraph, listEdges } from "./ordering/graph";
export { groupTwins, listMembers, mergeGroups } from "./ordering/groups";
export { continueMinimumDegree, layOutMinimumDegree, startMinimumDegree } from "./ordering/minimum-degree";

export { listColumnEntries, listRowEntries, placeColumns, placeEntries } from "./direct/entries";
export { layOutFactors, startFactors } from "./direct/factors";
export {
  findSupernodes,
  layOutFrontTree,
  layOutSupernodes,
  numberFronts,
  listBorders,
  placeUnknowns,
} from "./direct/front-tree";
export {
  continueMatching,
  groupPairs,
  keepsDiagonal,
  layOutMatching,
  startMatching,
  unmatchedRows,
} from "./direct/matching";
export { continueProbe, dropNullPivots, finishProbe, startProbe, surveyPivots } from "./direct/null-pivots";
export {
  cutIntoPieces,
  describePiece,
  describePieces,
  measureFronts,
  nextExporter,
  outcomeOfPiece,
  parentOfFront,
} from "./direct/pieces";
export {
  continueRowLu,
  layOutRowLu,
  planRowLu,
  rowLuEntries,
  rowLuProgress,
  solveRowLu,
  startRowLu,
} from "./direct/row-lu";
export { scaleByDiagonal, scaleByMatching } from "./direct/scaling";
export {
  describeSharedFront,
  outcomeOfSharedFront,
  pivotsTaken,
  resumeSharedFront,
} from "./direct/shared-front";
export { continueSweeps, describeSweep, enterPositions, leavePositions } from "./direct/sweeps";
