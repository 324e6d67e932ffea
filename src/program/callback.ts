import { SegsumError } from "../errors.js";
import type { Floats } from "../matrix/floats.js";
import type { CallbackMap } from "./recorder.js";
import { callBack } from "../engine/tasks.js";
import type { Task } from "../pending.js";

/** A callback gets arrays of its own: views of Wasm memory could go stale under it, and it might write to its input. */
export class CallbackBuffers {
  private readonly inputs = new Map<number, Float64Array>();
  private readonly outputs = new Map<number, Float64Array>();

  *call({ name, call }: CallbackMap, source: () => Floats, target: () => Floats): Task {
    const x = takeArray(this.inputs, source().length);
    const out = takeArray(this.outputs, target().length).fill(0);
    x.set(source());
    const result = yield* callBack(name, () => call(x, out));
    this.inputs.set(x.length, x);
    this.outputs.set(out.length, out);
    if (
      result !== out &&
      (result as ArrayLike<number> | undefined)?.length === out.length &&
      out.every((value) => value === 0) &&
      x.some(Boolean)
    ) {
      throw new SegsumError(
        "invalid-argument",
        `${name} returned an array, but must write its result into its second argument`,
      );
    }
    target().set(out);
  }
}

/** It is put back after the call. So a callback that is no longer waited for keeps it, and can spoil no later one. */
function takeArray(arrays: Map<number, Float64Array>, length: number): Float64Array {
  const array = arrays.get(length) ?? new Float64Array(length);
  arrays.delete(length);
  return array;
}
