export { SegsumError, type ErrorCode } from "./errors.js";

export {
  fromCsc,
  fromDense,
  fromTriplets,
  transpose,
  type CscInput,
  type TripletInput,
} from "./matrix/build.js";
export { add, multiply, scale, type AddOptions } from "./matrix/algebra.js";
export { diagonal, fromBlocks, fromDiagonal, identity, submatrix } from "./matrix/parts.js";
export { toDense, toTriplets } from "./matrix/export.js";
export type { Triplets } from "./matrix/assemble.js";
export { createAssembler, type Assembler } from "./matrix/assembler.js";
export { condense, type Condensed } from "./matrix/condense.js";
export { csr, type Csr, type CsrInput } from "./matrix/csr.js";
export type { Floats, Precision } from "./matrix/floats.js";
export type { NewValues } from "./matrix/new-values.js";
export type { Tile } from "./matrix/tile.js";

export { createEngine } from "./engine/engine.js";
export type {
  Backend,
  Engine,
  EngineInfo,
  EngineOptions,
  LoadOptions,
  MultiplyOptions,
  Operator,
  Vector,
} from "./engine/types.js";
export { adaptivePolicy } from "./schedule/adaptive.js";
export {
  dynamicPolicy,
  fixedPolicy,
  type Decision,
  type Policy,
  type Run,
  type Schedule,
  type TraceEvent,
  type Workload,
} from "./schedule/policy.js";

export { readMatrix, readVector, type ReadMatrixOptions, type ReadOptions } from "./io/read.js";
export type { FileMatrix } from "./io/result.js";
export { toMatrixMarket, toNpz } from "./io/write.js";
export type { ReadProgress, Source } from "./io/source.js";

export { factorize } from "./solve/factorize/factorize.js";
export { factorizeSync } from "./solve/factorize/factorize-sync.js";
export type {
  FactorFacts,
  FactorizeOptions,
  Factors,
  FactorSolveOptions,
  SyncFactors,
} from "./solve/factorize/types.js";
export type { Factorization, LogDeterminant } from "./factor/types.js";
export { createSolver, solve } from "./solve/solve.js";
export type { LinearOperator, MatrixFree } from "./operator/types.js";
export type {
  RunOptions,
  SolveOptions,
  SolveProgress,
  Solver,
  SolveResult,
  StopReason,
} from "./solve/types.js";
export { eigs, eigsSync } from "./eigen/eigs.js";
export type { EigsOptions, EigsResult } from "./eigen/types.js";
export { pagerank, type PagerankOptions, type PagerankResult } from "./graph/pagerank.js";
export { createSolverSync, solveSync, type SyncSolver } from "./solve/sync.js";
export { loadSync, type SyncMatrix, type SyncOperator } from "./calls/load-sync.js";
