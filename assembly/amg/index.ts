// The module that sets preconditioners up.

export { describeAccumulator } from "./accumulator";
export {
  aggregate,
  condense,
  indicateAggregates,
  invertDiagonal,
  markStrong,
  restrictScales,
  setStrengthBars,
} from "./aggregation";
export { chooseParents, numberTrees } from "./forest";
export { cutIntoBlocks, describeIncomplete, eliminateRows, splitRows } from "./incomplete";
export {
  accumulateRows,
  countTransposed,
  describeTripleProduct,
  fillTransposed,
  multiplyPlainly,
  multiplyRows,
} from "./sparse-algebra";
export { averageRows, markDominant } from "./symmetric-part";
export { pickRows } from "./submatrix";
