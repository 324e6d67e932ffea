// y = A⁻¹·x as a pass, so that factors can stand in a program wherever a product can.

import { Doubles } from "../common/doubles";
import { beginPass, Pass, PassKind } from "../common/pass";
import { Simd } from "../common/simd";
import { Substitution } from "./legs";
import { addVector, continueSubstitution, ENDLESS, startSubstitution } from "./substitution";

@unmanaged
export class InversePass extends Pass {
  substitution: Substitution;
  x: usize;
  y: usize;
  /** Room for the vector in f64, whatever the precision of x and y. */
  room: Doubles;
}

export function describeInverse(
  pass: InversePass,
  isF64: bool,
  substitution: Substitution,
  x: usize,
  y: usize,
  room: Doubles,
): void {
  beginPass(pass, PassKind.Inverse, isF64, 0);
  pass.substitution = substitution;
  pass.x = x;
  pass.y = y;
  pass.room = room;
}

export function applyInverse<T>(pass: InversePass): void {
  const substitution = pass.substitution;
  const size = substitution.numeric.size;
  const room = pass.room;
  for (let row = 0; row < size; row++) room[row] = <f64>load<T>(Simd.at<T>(pass.x, row));
  startSubstitution(substitution, false);
  addVector(substitution, room, room);
  while (!continueSubstitution(substitution, ENDLESS));
  for (let row = 0; row < size; row++) store<T>(Simd.at<T>(pass.y, row), <T>room[row]);
}
