// Constant tables. They are written once for each memory, since the module may have no static data.
// They also stand in for vector constants, which V8 builds anew at each use.

import { FIRST_FREE_ADDRESS } from "../protocol";

/** The bytes 0 to 255: the order that leaves a window of rows as it is. */
export const IDENTITY: usize = FIRST_FREE_ADDRESS - 512;

/** 64 bytes of ones run from the first address to the second, with as many zeros on either side. */
export const MASK_START: usize = IDENTITY + 256 + 64;
export const MASK_END: usize = MASK_START + 64;

export function writeTables(): void {
  for (let byte: u32 = 0; byte < 256; byte++) store<u8>(IDENTITY + byte, byte);
  memory.fill(MASK_START, 0xff, 64);
}
