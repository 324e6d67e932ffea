// The scalar formulas of a solver. shaders/scalar-steps.wgsl runs the same instructions.

import { HISTORY_LENGTH, HISTORY_START, ScalarOperation } from "../protocol";
import { beginPass, Pass, PassKind } from "../common/pass";
import { Simd } from "../common/simd";
import { Words } from "../common/words";

@unmanaged
export class ScalarPass extends Pass {
  instructions: Words;
  count: u32;
}

export function describeScalarPass(pass: ScalarPass, instructions: Words, count: u32): void {
  beginPass(pass, PassKind.Scalar, true, 0);
  pass.instructions = instructions;
  pass.count = count;
}

function hypot(a: f64, b: f64): f64 {
  const larger = max(abs(a), abs(b));
  if (larger == 0) return 0;
  const ratio = min(abs(a), abs(b)) / larger;
  return larger * sqrt(1 + ratio * ratio);
}

export function runScalarSteps(pass: ScalarPass): void {
  const state = pass.state;
  let instruction = pass.instructions;
  for (let count = pass.count; count; count--, instruction = instruction.from(4)) {
    const result = Simd.at<f64>(state, instruction[1]);
    const a = load<f64>(Simd.at<f64>(state, instruction[2]));
    const b = load<f64>(Simd.at<f64>(state, instruction[3]));
    switch (<ScalarOperation>instruction[0]) {
      case ScalarOperation.Add:
        store<f64>(result, a + b);
        break;
      case ScalarOperation.Subtract:
        store<f64>(result, a - b);
        break;
      case ScalarOperation.Multiply:
        store<f64>(result, a * b);
        break;
      case ScalarOperation.Divide:
        store<f64>(result, a / b);
        break;
      case ScalarOperation.Root:
        store<f64>(result, sqrt(a));
        break;
      case ScalarOperation.Hypot:
        store<f64>(result, hypot(a, b));
        break;
      case ScalarOperation.Less:
        store<f64>(result, a < b ? 1 : 0);
        break;
      case ScalarOperation.Copy:
        store<f64>(result, a);
        break;
      case ScalarOperation.Note:
        store<f64>(Simd.at<f64>(state, HISTORY_START + (<u32>b % HISTORY_LENGTH)), a);
        break;
      case ScalarOperation.StoreBefore:
        store<f64>(result - 8 * <u32>b, a);
        break;
      case ScalarOperation.SubtractColumn:
        for (
          let at = result, end = at + 8 * <u32>b, before = 4 * (<u32>b + 1) * (<u32>b + 2);
          at < end;
          at += 8
        )
          store<f64>(at, load<f64>(at) - load<f64>(at - before) * a);
        break;
      case ScalarOperation.StopUnlessAbove:
        if (a > b && a < Infinity) break;
        store<f64>(state, instruction[1]);
        return;
      case ScalarOperation.Sum:
        unreachable();
    }
  }
}
