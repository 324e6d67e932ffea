// The iterations that suit a matrix and the caller's options, best first, and what each is expected to cost.

import { COST, costOfProduct } from "../../cost/table.js";
import type { Choice } from "../../iterative/choice.js";
import { solvesLeastSquares, type Method } from "../../iterative/methods/method.js";
import { METHODS } from "../../iterative/methods/table.js";
import { adaptiveAmg } from "../../iterative/preconditioners/amg/adaptive.js";
import type { Preconditioner } from "../../iterative/preconditioners/preconditioner.js";
import { PRECONDITIONERS } from "../../iterative/preconditioners/table.js";
import type { SolverMatrix } from "../../operator/source.js";
import type { StoredMatrix } from "../../operator/stored.js";
import { F64_ON_CPU, type Placement } from "../../program/program.js";
import type { Step } from "../judge/right-hand-side.js";
import { DEFAULT_RESTART, MAX_RESTART, type SolverConfig } from "../options.js";
import type { Traits } from "./diagnose.js";

/** An iteration with its expected costs. */
export interface Candidate {
  choice: Choice;
  setUp: number;
  perIteration: number;
  iterations: number;
}

export function costOf({ setUp, perIteration, iterations }: Candidate, solves: number): number {
  return setUp + solves * iterations * perIteration;
}

export function firstPlacement(
  { stored, runtime }: SolverMatrix,
  { innerPrecision }: SolverConfig,
): Placement {
  if (!stored) return { precision: innerPrecision ?? "f64", withGpu: false };
  const { gpu, insistsOnGpu } = runtime;
  const precision = innerPrecision ?? (insistsOnGpu ? "f32" : stored.precision);
  const { source } = stored;
  // "auto" has decided on an f32 matrix when it loaded it, and decides on an f32 copy by the same rule.
  const isChosen = stored.precision === "f32" ? source.gpu !== undefined : runtime.gpuMayPay(source.cpu.work);
  return { precision, withGpu: gpu !== undefined && (insistsOnGpu || (precision === "f32" && isChosen)) };
}

export class Iterations {
  private readonly methods: Method[];
  private readonly placement: Placement;

  constructor(
    private readonly matrix: SolverMatrix,
    private readonly config: SolverConfig,
    private readonly traits: Traits,
  ) {
    this.methods = this.suitableMethods();
    this.placement = firstPlacement(matrix, config);
  }

  /**
   * The first method with ever stronger preconditioners, each of which is expected to be cheaper than those after it. The
   * last is the best that there is.
   */
  candidates(matrix: StoredMatrix, solves: number): Candidate[] {
    const {
      config,
      methods: [method],
    } = this;
    const { jacobi, amg } = PRECONDITIONERS;
    const [best] = this.preconditionersFor(method, this.placement, false);
    // A caller who names the method of a small system may count iterations, of which ILU(0) takes fewer.
    const countsIterations = config.method && method.suits === "square" && matrix.rows < COST.smallRows;
    const weaker = [
      ...(config.preconditioner || countsIterations ? [] : [jacobi]),
      ...(best === adaptiveAmg ? [amg] : []),
    ];
    const all = [...weaker, best].map((each) => this.predict(matrix, method, each));
    return all.filter((one, index) =>
      all.slice(index + 1).every((later) => costOf(one, solves) < costOf(later, solves)),
    );
  }

  /**
   * All of them, in the first precision and then in f64. With `mayFactor`, the factors come before the change to f64, or
   * before LSQR takes on a square matrix. `lacksFactors` says that they are known not to serve.
   */
  lastResorts(mayFactor: boolean, lacksFactors: boolean): Step[] {
    const { methods, placement } = this;
    const choicesOf = (some: Method[], where: Placement): Choice[] =>
      some.flatMap((method) =>
        this.preconditionersFor(method, where, lacksFactors).map((preconditioner) =>
          this.choiceOf(method, preconditioner, where),
        ),
      );
    const early = methods.filter((method, index) => index === 0 || !solvesLeastSquares(method));
    const late =
      placement.precision === "f32"
        ? choicesOf(methods, F64_ON_CPU)
        : choicesOf(methods.slice(early.length), placement);
    return [...choicesOf(early, placement), ...(mayFactor ? (["direct"] as const) : []), ...late];
  }

  /** Whether "schur" comes first. Where ILU(0) can be had for an unsymmetric matrix, that is the safer choice. */
  private get takesBlocks(): boolean {
    const { saddlePoint, hasFullDiagonal } = this.traits;
    const { preconditioner } = this.config;
    if (preconditioner) return preconditioner === PRECONDITIONERS.schur && saddlePoint !== undefined;
    const isSuited = saddlePoint === "symmetric" || (saddlePoint !== undefined && !hasFullDiagonal);
    return isSuited && this.matrix.rows >= COST.smallRows;
  }

  private suitableMethods(): Method[] {
    const { matrix, traits } = this;
    const { method, preconditioner } = this.config;
    const { cg, minres, bicgstab, gmres, lsqr } = METHODS;
    if (method && !method.factors) return [method];
    if (matrix.rows !== matrix.cols) return [lsqr];
    const mayUseLsqr = (!preconditioner || preconditioner.servesLeastSquares) && matrix.hasTranspose;
    const first = !traits.isSymmetric ? [bicgstab] : traits.hasOneSign ? [cg, minres] : [minres];
    // The triangular form of "schur" takes half the iterations of the definite one, which repays a method that ignores symmetry.
    const all = new Set([...(this.takesBlocks ? [bicgstab] : []), ...first]);
    return [...all, gmres, ...(mayUseLsqr ? [lsqr] : [])];
  }

  private preconditionersFor(
    method: Method,
    { withGpu }: Placement,
    lacksFactors: boolean,
  ): Preconditioner[] {
    const { matrix, config, traits } = this;
    const { none, jacobi, ic0, ilu0, amg, schur } = PRECONDITIONERS;
    const { stored } = matrix;
    const multigrid = this.mayFindRotations(method) ? adaptiveAmg : amg;
    if (config.preconditioner === amg) return [multigrid];
    if (config.preconditioner || !stored) return [config.preconditioner ?? none];
    // Only plain LSQR finds the shortest of many solutions, so the columns are scaled only if it fails.
    if (method.suits === "rectangular") return [none, jacobi];
    const blocks = this.takesBlocks && (method.suits === "square" || config.method) ? [schur] : [];
    if (method.suits === "symmetric") return [...blocks, jacobi];
    // A symmetric matrix is given to BiCGSTAB only for the sake of those.
    if (this.takesBlocks && traits.isSymmetric && !config.method && method === this.methods[0]) return blocks;
    // Without factors, an incomplete factorization is the best that is left, however it has to be patched.
    const patched = lacksFactors ? [method.suits === "definite" ? ic0 : ilu0] : [];
    if (method.suits === "definite")
      return [...(traits.isSymmetric && traits.hasOneSign ? [multigrid] : []), ...patched, jacobi];
    // Its triangular solves would bring each iteration back from a GPU.
    const incomplete =
      traits.hasFullDiagonal && !(withGpu && matrix.runtime.backend === "gpu") ? [ilu0] : patched;
    const cost = (preconditioner: Preconditioner): number =>
      costOf(this.predict(stored, method, preconditioner), 1);
    // Multigrid may stall on an unsymmetric matrix, which is a risk that only a large one repays.
    const mayCoarsen =
      traits.hasOneSign &&
      method === this.methods[0] &&
      stored.rows >= COST.smallRows &&
      cost(amg) < cost(ilu0);
    return [...blocks, ...(mayCoarsen ? [amg] : []), ...incomplete, jacobi];
  }

  private mayFindRotations(method: Method): boolean {
    const { isSymmetric, hasOneSign } = this.traits;
    return (
      method.suits === "definite" &&
      isSymmetric &&
      hasOneSign &&
      !this.hasRotations &&
      (this.config.blockSize ?? this.matrix.stored?.blockSize ?? 1) > 1
    );
  }

  private get hasRotations(): boolean {
    return (this.config.nearNullSpace ?? this.config.coordinates) !== undefined;
  }

  private choiceOf(method: Method, preconditioner: Preconditioner, placement: Placement): Choice {
    const { config, matrix } = this;
    // As a last resort on a small system, GMRES goes without restarts, and so cannot stall.
    const mayGoOn = !config.method && placement.precision === "f64" && matrix.rows <= MAX_RESTART;
    const restart = config.restart ?? (mayGoOn ? MAX_RESTART : DEFAULT_RESTART);
    return {
      method,
      preconditioner,
      placement,
      restart: Math.max(1, Math.min(restart, matrix.rows, MAX_RESTART)),
    };
  }

  private predict(matrix: StoredMatrix, method: Method, preconditioner: Preconditioner): Candidate {
    const { name } = preconditioner;
    const isAdaptive = preconditioner === adaptiveAmg;
    const { setUp, apply } = isAdaptive
      ? COST.adaptiveAmg
      : name === "amg" || name === "ilu0" || name === "schur"
        ? COST[name]
        : { setUp: 0, apply: 0 };
    const share = isAdaptive || (name === "amg" && this.hasRotations) ? COST.rotationsShare : 1;
    const product = costOfProduct(matrix);
    const iterations =
      (share * this.iterationsOf(method, name)) / (method.suits === "square" ? method.products : 1);
    const isBrief = iterations * method.products * (1 + apply) < COST.productsWorthPacking;
    return {
      choice: { ...this.choiceOf(method, preconditioner, this.placement), isBrief },
      setUp: setUp * product + (name === "amg" || name === "schur" ? COST.multigridStart : 0),
      perIteration:
        method.products *
        (1 + apply) *
        product *
        (name === "amg" && matrix.blockSize > 1 ? COST.nodesShare : 1),
      iterations,
    };
  }

  /**
   * CG gains eight digits in ½·√κ·ln(2·10⁸) iterations. κ is about 2 / dominance, and on a mesh at most the number of rows.
   * An indefinite matrix behaves like its square. On an unsymmetric one, nothing but dominance vouches for Jacobi.
   */
  private iterationsOf(method: Method, name: Preconditioner["name"]): number {
    const { dominance, coupling, hasOneSign } = this.traits;
    if (solvesLeastSquares(method)) return COST.lsqrIterations;
    if (name === "schur") return COST.schurIterations[this.traits.saddlePoint ?? "unsymmetric"];
    if (name === "amg")
      return (
        COST.multigridIterations.least + COST.multigridIterations.perCoupling * Math.max(coupling - 1, 0)
      );
    const bound = name === "jacobi" && method.suits === "square" ? Infinity : this.matrix.rows;
    const condition = Math.min(2 / Math.max(dominance, 0), bound) ** (hasOneSign ? 1 : 2);
    return (name === "ilu0" ? COST.incompleteShare : 1) * 9.6 * Math.sqrt(condition);
  }
}
