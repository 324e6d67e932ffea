// The module of the direct solver.

export { lastTouched } from "../common/prefetch";
export { countWithinBlocks, findBlocks } from "../ordering/blocks";
export {
  describeBisections,
  endsInRange,
  layOutBisection,
  sizeOfPart,
  startDissection,
} from "../ordering/dissection";
export {
  findParents,
  numberNodes,
  countColumns,
  layOutEliminationTree,
  listUnknowns,
  predictFactor,
} from "../ordering/elimination-tree";
export { dropRepeatedEdges, graphOfSymmetric, layOutGraph, listEdges } from "../ordering/graph";
export { groupTwins, listMembers, mergeGroups } from "../ordering/groups";
export { layOutLeafRoom, orderLeaves } from "../ordering/leaves";
export { continueMinimumDegree, layOutMinimumDegree, startMinimumDegree } from "../ordering/minimum-degree";

export { multiplyAccurately } from "./accurate-product";
export { cutIntoLegs, cutIntoPieces, nextExporter, parentOfFront } from "./cuts";
export { inverseDeterminant } from "./determinant";
export { describeInverse } from "./inverse-pass";
export { describeLanes } from "./lanes";
export { listColumnEntries, listRowEntries, placeColumns, placeEntries } from "./entries";
export { layOutFactors, startFactors } from "./factors";
export {
  findSupernodes,
  layOutFrontTree,
  layOutSupernodes,
  numberFronts,
  listBorders,
  placeUnknowns,
} from "./front-tree";
export {
  continueMatching,
  groupPairs,
  keepsDiagonal,
  layOutMatching,
  startMatching,
  unmatchedRows,
} from "./matching";
export { copyNonzeros, countZeros, findNodes, leaveOutZeroBlocks } from "./nonzeros";
export { continueProbe, dropNullPivots, finishProbe, startProbe, surveyPivots } from "./null-pivots";
export { addPins, describePinSearch, pinUnmatched } from "./pins";
export { refactor } from "./refactorization";
export { layOutRefactorization, planRefactorization } from "./refactorization-plan";
export { finishDirectPass, runDirectChunk, runDirectPass } from "./passes";
export { describePiece, describePieces, keptBytesOfPiece, measureFronts, outcomeOfPiece } from "./pieces";
export {
  addSide,
  finishRound,
  layOutRefinement,
  refineAtOnce,
  spareCorrection,
  startRefinement,
} from "./refinement";
export { continueRowLu, layOutRowLu, restartRowLu, rowLuEntries, rowLuProgress, startRowLu } from "./row-lu";
export { sortRows } from "./rotations";
export { layOutRowPlan, planRows } from "./row-plan";
export { scaleByDiagonal, scaleByEquilibration, scaleByMatching } from "./scaling";
export { describeSharedFront, outcomeOfSharedFront, pivotsTaken, resumeSharedFront } from "./shared-front";
export { addVector, continueSubstitution, layOutSubstitution, startSubstitution } from "./substitution";
