// What a method is given, and what it says about itself.

import type { Iteration } from "../../program/iteration.js";
import type { LinearMap, Precondition, Recorder, Scalar, Vec } from "../../program/recorder.js";
import type { MethodName } from "../names.js";

/** A method solves A·x = b from x = 0, with a b of about unit length. Its caller does the rest, in f64. */
export interface Problem {
  steps: Recorder;
  /** Records out = A·x. For a method that suits any square matrix, the rows of A and b may have been scaled. */
  multiply(x: Vec, out: Vec): Vec;
  /** Records the norm by which a method for symmetric matrices judges r, if that is not the plain one. */
  weightedNorm?(r: Vec): Scalar;
  /** Only a method for least squares gets it. */
  At: LinearMap;
  /** A method may overwrite b. */
  b: Vec;
  x: Vec;
  precondition: Precondition;
  restart: number;
  /** The rounding unit of the vectors. */
  epsilon: number;
}

/** The matrices that a method is made for. For "rectangular" ones it finds the least |b - A·x|, and needs Aᵀ. */
export type MatrixClass = "definite" | "symmetric" | "square" | "rectangular";

/** It is no iteration, and records nothing: see src/factor/. */
export interface DirectMethod {
  name: "direct";
  factors: true;
}

export interface Method {
  name: MethodName;
  factors?: false;
  suits: MatrixClass;
  /** With the matrix or its transpose, in each iteration. */
  products: number;
  /** Whether its preconditioner must be positive definite, also for a negative definite matrix. */
  needsPositivePreconditioner?: boolean;
  /** Whether it breaks down on a matrix that does not suit it. Other methods may just never arrive. */
  breaksDownIfUnsuited?: boolean;
  /** Whether a breakdown is mere bad luck, after which a new start may succeed. */
  restartsAfterBreakdown?: boolean;
  /** If another step can follow, it gives way once its residual is so many times its best. */
  rebound?: number;
  /** Whether it takes the option `restart`. */
  takesRestart?: boolean;
  /** Iterations without a new best residual that count as stagnation. `isLast` says that no other step follows. */
  patience(run: { unknowns: number; restart: number; isLast: boolean }): number;
  record(problem: Problem): Iteration;
}

/** The residual of a short recurrence may rest for as long as the matrix has rows. */
export function longPatience({ unknowns }: { unknowns: number }): number {
  return 2 * unknowns + 1000;
}

export function solvesLeastSquares({ suits }: Method): boolean {
  return suits === "rectangular";
}

export function needsSymmetry({ suits }: Method): boolean {
  return suits === "symmetric" || suits === "definite";
}
