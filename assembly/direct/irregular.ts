/** From 0.5 to 1 in size, as if at random. */
export function irregular(position: i32): f64 {
  const mixed = <u32>(position + 1) * 0x9e3779b1;
  const share = <f64>(<i32>((mixed ^ (mixed >> 15)) * 0x85ebca6b)) * 2.3283064365386963e-10;
  return share + copysign(0.5, share);
}
