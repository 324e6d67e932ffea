// The module that every other one is used with: the checks of a matrix, its properties, and residuals.

export { allFinite, largestIndex, neverFalls } from "./check";
export { widestLevel } from "./levels";
export { lastTouched } from "./prefetch";
export { describeMatrix } from "./records";
export { largestMagnitude, residualWithSizes, weightedNorm } from "./residual";
export {
  findFixedRows,
  finishWeights,
  measureAsymmetry,
  surveyAtOnce,
  surveyColumns,
  surveyRows,
  takeValues,
} from "./survey";
