import { checkArrayLike, lengthMismatch } from "../arguments.js";
import { checkValueCount } from "../engine/operands.js";
import { LoadedOperator } from "../engine/operator.js";
import type { Runtime } from "../engine/runtime.js";
import { ResidentVector } from "../engine/vector.js";
import { disposedError, SegsumError } from "../errors.js";
import { checkHeader, type CsrInput } from "../matrix/csr.js";
import { asFloats, checkFinite, isList, precisionOf, type Numbers } from "../matrix/floats.js";
import { checkConfig, checkStopCriteria, checkVector, type SolverConfig, type Shape } from "./options.js";
import { checkMatrixFree, holding, isMatrixFree, loadOwn } from "./matrix/source.js";
import { FreeSystem, MatrixSystem, type System } from "./matrix/stored.js";
import { wait, type Task } from "../pending.js";
import type { LinearOperator, MatrixFree, RunOptions, SolveOptions, SolveResult } from "./types.js";
import { Workbench, type RightHandSide } from "./fallback.js";

/** A solver's state: its matrix, its options, and a workbench for the present values. It does one thing at a time. */
export class Session {
  disposed = false;
  private workbench: Workbench | undefined;

  private constructor(
    private readonly runtime: Runtime,
    private readonly subject: LoadedOperator | MatrixFree,
    private readonly owned: boolean,
    private readonly config: SolverConfig,
    private readonly defaults: RunOptions<unknown>,
  ) {}

  static *open(runtime: Runtime, a: LinearOperator, options: SolveOptions<unknown>): Task<Session> {
    const plain = !(a instanceof LoadedOperator) && !isMatrixFree(a);
    if (plain) checkHeader(a as CsrInput);
    else if (isMatrixFree(a)) checkMatrixFree(a);
    const config = checkConfig(options, a);
    checkStopCriteria(options, {}, a);
    if (!plain) return new Session(runtime, a as LoadedOperator | MatrixFree, false, config, { ...options });

    const precision =
      config.innerPrecision ?? (runtime.insistsOnGpu ? "f32" : precisionOf((a as CsrInput).values));
    return new Session(runtime, yield* loadOwn(runtime, a as CsrInput, precision), true, config, {
      ...options,
    });
  }

  prepare(): Task {
    return this.withWorkbench((workbench) => workbench.prepare());
  }

  *solve(b: unknown, options: RunOptions<unknown> = {}): Task<SolveResult | SolveResult[]> {
    const shape: Shape = this.subject;
    const criteria = checkStopCriteria(options, this.defaults, shape);
    const x0 = options.x0 ?? this.defaults.x0;
    const several = isList(b);
    const list = several ? b : [b];
    if (several && x0 !== undefined && checkArrayLike("x0", x0 as unknown[]).length !== list.length) {
      throw lengthMismatch(
        "x0",
        (x0 as unknown[]).length,
        `there are ${list.length} right-hand sides, each of which needs a start`,
      );
    }
    const results = yield* this.withWorkbench(function* (workbench) {
      const sides: RightHandSide[] = [];
      for (const [index, values] of list.entries()) {
        const suffix = several ? `[${index}]` : "";
        const start = several ? (x0 as unknown[] | undefined)?.[index] : x0;
        sides.push({
          b: checkVector(`b${suffix}`, yield* valuesOf(values), shape.rows, "rows"),
          x0:
            start === undefined
              ? undefined
              : checkVector(`x0${suffix}`, yield* valuesOf(start), shape.cols, "columns"),
        });
      }
      return yield* workbench.solve(sides, criteria);
    });
    return several ? results : results[0];
  }

  *updateValues(values: Numbers): Task {
    const { subject } = this;
    this.checkAlive();
    if (!(subject instanceof LoadedOperator))
      throw new SegsumError("invalid-argument", "a matrix-free operator has no values to update");
    checkValueCount(values, subject.entries);
    const floats = asFloats(values, "values", subject.precision);
    checkFinite("values", floats);
    yield* wait(subject.startUpdate(floats));
  }

  /** Call it when no task of this session is running. */
  free(): void {
    const { workbench } = this;
    this.workbench = undefined;
    void this.runtime.queue.run(() => workbench?.dispose());
    if (this.owned) (this.subject as LoadedOperator).dispose();
  }

  checkAlive(): void {
    this.runtime.checkAlive();
    if (this.disposed) throw disposedError("solver");
  }

  private *withWorkbench<T>(use: (workbench: Workbench) => Task<T>): Task<T> {
    const { subject, runtime, config } = this;
    this.checkAlive();
    if (subject instanceof LoadedOperator) {
      return yield* holding(subject, (product) => {
        const system = this.workbench?.system;
        const current =
          system instanceof MatrixSystem && system.source === product && system.version === product.version;
        return use(
          this.workbench && current
            ? this.workbench
            : this.replaceWorkbench(new MatrixSystem(product, this.owned)),
        );
      });
    }
    if (this.workbench) return yield* use(this.workbench);
    const system = new FreeSystem(runtime, subject);
    if (config.method === "auto" && system.rows === system.cols) yield* system.probeSymmetry();
    return yield* use(this.replaceWorkbench(system));
  }

  private replaceWorkbench(system: System): Workbench {
    const workbench = new Workbench(system, this.config, () => this.checkAlive(), this.workbench);
    this.workbench?.dispose();
    return (this.workbench = workbench);
  }
}

function* valuesOf(vector: unknown): Task<Numbers> {
  return vector instanceof ResidentVector ? yield* wait(vector.startRead()) : (vector as Numbers);
}

/** Set-up, one solve, and nothing left over. */
export function* solveOnce(
  runtime: Runtime,
  a: LinearOperator,
  b: unknown,
  options: SolveOptions<unknown>,
): Task<SolveResult | SolveResult[]> {
  const session = yield* Session.open(runtime, a, options);
  try {
    return yield* session.solve(b);
  } finally {
    session.free();
  }
}

export function* openSolver(
  runtime: Runtime,
  a: LinearOperator,
  options: SolveOptions<unknown>,
): Task<Session> {
  const session = yield* Session.open(runtime, a, options);
  try {
    yield* session.prepare();
    return session;
  } catch (error) {
    session.free();
    throw error;
  }
}
