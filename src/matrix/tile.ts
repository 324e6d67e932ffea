import { checkChoice, checkInteger, checkObject } from "../arguments.js";
import { SegsumError } from "../errors.js";

/** How stage one lays the entries out on the GPU. */
export interface Tile {
  /** Lanes in a bunch. */
  T: number;
  /** Entries for each lane. A tile has W·T. */
  W: number;
  /** Tiles that a bunch takes in a row. */
  S: number;
  /** Bunches in a workgroup. */
  B: number;
}

/** 128 lanes and, in f64, under 13 KiB of workgroup memory: within WebGPU's compatibility limits. */
export const DEFAULT_TILE: Readonly<Tile> = { T: 32, W: 8, S: 4, B: 4 };

/** Mesa silently ends a shader's loops after 65,535 rounds in all. An entry may take 36, and a tile 200 more. */
const MAX_ENTRIES_FOR_A_LANE = 1024;
const MAX_STEPS = 128;

/** The given parameters, checked. Those left out stay out, so that a device can choose them. */
export function checkTile(tile: Partial<Tile> = {}): Partial<Tile> {
  const given: Partial<Tile> = {};
  for (const [key, value] of Object.entries(checkObject("tile", tile))) {
    const name = checkChoice("a key of tile", key, ["T", "W", "S", "B"]);
    if (value !== undefined) given[name] = checkInteger(`tile.${name}`, value, 1);
  }
  const { W, S } = { ...DEFAULT_TILE, ...given };
  if (S > MAX_STEPS || W * S > MAX_ENTRIES_FOR_A_LANE) {
    throw new SegsumError(
      "limit-exceeded",
      `tile.W is ${W} and tile.S is ${S}, but the limit is ${MAX_STEPS} for S and ${MAX_ENTRIES_FOR_A_LANE} for W·S`,
    );
  }
  return given;
}
