// The module of multigrid's set-up.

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
export {
  accumulateRows,
  countTransposed,
  describeAccumulator,
  describeTripleProduct,
  fillTransposed,
  multiplyPlainly,
  multiplyRows,
} from "./sparse-algebra";
