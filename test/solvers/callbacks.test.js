// Callbacks that wait, for their own solver too. No rule depends on time, and nothing hangs beyond a signal.

import { getEventListeners } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { createSolver, createSolverSync, factorize, solve } from "segsum";
import { describe, expect, test } from "vitest";
import { checkClose, checkFails } from "../support/check.js";
import { plainProduct, ramp, repeat } from "../support/matrices.js";
import { residualOf, tridiagonal } from "../support/systems.js";

const BAR = tridiagonal(30, -1, 2.2, -1);
const b = plainProduct(BAR, ramp(30));
const doubled = BAR.values.map((value) => 2 * value);
const never = () => new Promise(() => {});
const product = (x, out) => out.set(plainProduct(BAR, x));
const copy = (r, out) => out.set(r);
const freeOf = (apply) => ({ rows: 30, cols: 30, apply, applyTranspose: apply });

/** Does its work at once, but for the call with the given number, which gets `instead`. */
function except(number, work, instead) {
  let calls = 0;
  return (x, out) => (++calls === number ? instead(x, out) : work(x, out));
}

describe("onProgress", () => {
  test.each([
    ["returned", (solver) => solver.updateValues(doubled)],
    ["awaited", async (solver) => void (await solver.updateValues(doubled))],
    ["awaited later", (solver) => nextTurn().then(() => solver.updateValues(doubled))],
  ])("may call its own solver, and the call runs after the solve (%s)", async (_, call) => {
    const solver = await createSolver(BAR, { method: "cg" });
    let update;
    const { x } = await solver.solve(b, { onProgress: () => (update ??= call(solver)) });
    checkClose(x, ramp(30), 1e-6);
    await update;
    checkClose(
      (await solver.solve(b)).x.map((value) => 2 * value),
      ramp(30),
      1e-6,
    );
  });

  test("is waited for until another call is queued", async () => {
    const solver = await createSolver(BAR, { method: "cg" });
    let calls = 0;
    const first = solver.solve(b, { onProgress: () => (calls++, never()) });
    for (let turn = 0; turn < 20; turn++) await nextTurn();
    expect(calls).toBe(1);
    for (const { x } of await Promise.all([first, solver.solve(b)])) checkClose(x, ramp(30), 1e-6);
  });

  test.each(["cg", "direct"])("is not waited for after the signal (%s)", async (method) => {
    for (const abort of [(stop) => stop.abort(), (stop) => setImmediate(() => stop.abort())]) {
      const stop = new AbortController();
      const result = await solve(BAR, b, {
        method,
        signal: stop.signal,
        onProgress: () => (abort(stop), never()),
      });
      expect([result.reason, getEventListeners(stop.signal, "abort")]).toEqual(["aborted", []]);
      expect(result.residual).toBeCloseTo(residualOf(BAR, result.x, b), 12);
    }
  });

  test("of factorize follows the same rules", async () => {
    const stop = new AbortController();
    await checkFails(
      () => factorize(BAR, { signal: stop.signal, onProgress: () => (stop.abort(), never()) }),
      "aborted",
      /./,
    );
    let onProgress = () => {};
    const factors = await factorize(BAR, { onProgress: () => onProgress() });
    onProgress = never;
    const [, x] = await Promise.all([factors.updateValues(doubled), factors.solve(b)]);
    checkClose(
      x.map((value) => 2 * value),
      ramp(30),
      1e-12,
    );
  });

  test("that rejects fails the solve", async () => {
    await checkFails(
      () => solve(BAR, b, { onProgress: () => Promise.reject(new Error("no")) }),
      "callback-failed",
      /no/,
    );
  });
});

describe("a product or a preconditioner", () => {
  test("may not call its own solver at once", async () => {
    const reenter = () => solver?.solve(b);
    let solver;
    for (const [a, preconditioner] of [[BAR, reenter], [freeOf(reenter)]]) {
      solver = undefined;
      solver = await createSolver(a, { method: "gmres", preconditioner });
      await checkFails(() => solver.solve(b), "callback-failed", /its own callback/);
    }
  });

  test.each(["cg", "minres", "bicgstab", "gmres", "lsqr"])(
    "is not waited for after the signal, wherever %s calls it, and the iterate so far is kept",
    async (method) => {
      for (let number = 1; number < 14; number++) {
        for (const isProduct of [true, false]) {
          const stop = new AbortController();
          const hang = except(
            number,
            isProduct ? product : copy,
            () => (setImmediate(() => stop.abort()), never()),
          );
          const { x, reason, residual } = await solve(isProduct ? freeOf(hang) : BAR, b, {
            method,
            restart: 4,
            signal: stop.signal,
            preconditioner: isProduct ? "none" : hang,
          });
          expect(reason).toBe("aborted");
          expect(residual).toBeCloseTo(residualOf(BAR, x, b), 9);
          expect(residual).toBeLessThanOrEqual(number > 8 && (isProduct || method !== "lsqr") ? 0.9 : 1);
        }
      }
    },
  );

  test("that ends late spoils no later solve", async () => {
    const stop = new AbortController();
    let spoil = () => {};
    const late = (_, out) => ((spoil = () => out.fill(NaN)), stop.abort(), never());
    const apply = except(5, async (x, out) => (product(x, out), spoil()), late);
    const solver = await createSolver(freeOf(apply), { method: "gmres" });
    expect((await solver.solve(b, { signal: stop.signal })).reason).toBe("aborted");
    expect((await solver.solve(b, { signal: stop.signal, x0: b })).reason).toBe("aborted");
    checkClose((await solver.solve(b)).x, ramp(30), 1e-6);
  });

  test.each(["outer", "inner"])(
    "that waits for its own solver is freed by the %s call's signal",
    async (which) => {
      const stop = new AbortController();
      const signalOf = (call) => (call === which ? stop.signal : undefined);
      let inner;
      const reenter = async (r, out) => {
        await nextTurn();
        inner = solver.solve(b, { signal: signalOf("inner") });
        setImmediate(() => stop.abort());
        await inner;
        copy(r, out);
      };
      const solver = await createSolver(BAR, { method: "cg", preconditioner: except(3, copy, reenter) });
      const reasons = [(await solver.solve(b, { signal: signalOf("outer") })).reason, (await inner).reason];
      expect(reasons).toEqual(which === "outer" ? ["aborted", "converged"] : ["converged", "aborted"]);
      checkClose((await solver.solve(b)).x, ramp(30), 1e-6);
    },
  );

  test("that hangs on the start leaves x0 as it is, and says that its residual is not known", async () => {
    const stop = new AbortController();
    const result = await solve(
      freeOf(() => (stop.abort(), never())),
      b,
      { x0: repeat(30, 2), signal: stop.signal },
    );
    expect(result).toMatchObject({
      reason: "aborted",
      residual: NaN,
      x: new Float64Array(30).fill(2),
      notes: [expect.stringMatching(/not known/)],
    });
  });
});

test.each([createSolver, createSolverSync])(
  "a solver's signal is spent if it fired before the solver was there (%#)",
  async (create) => {
    expect((await (await create(BAR, { signal: AbortSignal.abort() })).solve(b)).reason).toBe("converged");
    const stop = new AbortController();
    const solver = await create(BAR, { signal: stop.signal });
    stop.abort();
    const signals = [undefined, new AbortController().signal, undefined];
    const results = await Promise.all(signals.map((signal) => solver.solve(b, { signal })));
    expect(results.map(({ reason }) => reason)).toEqual(["aborted", "converged", "aborted"]);
  },
);
