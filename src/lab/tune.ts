import { checkArrayLike, checkChoice, checkInteger, checkObject, invalid } from "../arguments.js";
import { LoadedOperator } from "../engine/operator.js";
import { LoadedMatrix } from "../engine/loaded-matrix.js";
import type { Operator } from "../engine/types.js";
import { SegsumError } from "../errors.js";
import type { Csr } from "../matrix/csr.js";
import { asFloats } from "../matrix/floats.js";
import { probeVector, productError, TOLERANCE } from "../matrix/reference.js";
import { checkTile, type Tile } from "../matrix/tile.js";
import { median } from "../statistics.js";

export interface TuneOptions {
  /** The values to try. Default: powers of two. */
  candidates?: Partial<Record<keyof Tile, readonly number[]>>;
  /** Timed products for each set of parameters. Default 7. */
  repeat?: number;
}

/** Plain data, which `load` takes as its options. */
export interface TileProfile {
  /** Of this format. */
  version: 1;
  tile: Tile;
  adapter: string;
  /** Each set that was tried, with its median time. The first is the operator's own. */
  trials: { tile: Tile; ms: number }[];
}

const CANDIDATES = { W: [2, 4, 8, 16], T: [8, 16, 32, 64], S: [1, 2, 4, 8], B: [1, 2, 4, 8] };
/** A smaller gain is taken for noise. */
const GAIN = 0.98;

/** Undefined where the parameters are beyond the device. */
async function timeOf(
  like: LoadedMatrix,
  matrix: Csr,
  tile: Tile,
  repeat: number,
): Promise<number | undefined> {
  let operator: LoadedOperator;
  try {
    const product = new LoadedMatrix(like.runtime, matrix, {
      ...like.options,
      layout: "csr",
      tile: checkTile(tile),
      schedule: 1,
    });
    await product.ready;
    operator = new LoadedOperator(product);
  } catch (error) {
    if ((error as SegsumError).code === "limit-exceeded") return undefined;
    throw error;
  }
  try {
    const x = probeVector(operator.precision, matrix.cols);
    const out = await operator.multiply<typeof x>(x);
    if (productError(matrix, x, out) > TOLERANCE[operator.precision])
      throw new SegsumError("gpu-error", `the product is wrong with ${JSON.stringify(tile)}`);
    const times: number[] = [];
    while (times.length < repeat)
      times.push(await operator.multiply(x, { out }).then(() => operator.lastRun?.ms ?? NaN));
    if (!operator.tile)
      throw new SegsumError("device-lost", "the GPU failed during tuning; see engine.info.notes");
    return median(times);
  } finally {
    operator.dispose();
  }
}

/** Searches T, W, S and B for the operator's matrix on its device, one at a time. The operator stays as it is. */
export async function tune(operator: Operator, options: TuneOptions = {}): Promise<TileProfile> {
  const { candidates = {}, repeat = 7 } = checkObject("options", options);
  checkInteger("repeat", repeat, 1);
  const source = operator as LoadedOperator;
  if (source?.tile === null) {
    source.checkAlive();
    await source.runtime.queue.run(() => source.loaded.insistOnGpu());
  }
  if (!source?.tile)
    throw invalid(
      "the operator",
      operator,
      'one that is on a GPU; load it with the backend "gpu" or "hybrid"',
    );
  source.checkAlive();
  let tile = source.tile;
  const copy = await source.runtime.queue.run(() => source.loaded.cpu.toCsr());
  const matrix = { ...copy, values: asFloats(copy.values, "values", operator.precision) };

  const trials: TileProfile["trials"] = [];
  let best = Infinity;
  const attempt = async (next: Tile): Promise<void> => {
    if (trials.some((trial) => JSON.stringify(trial.tile) === JSON.stringify(next))) return;
    const ms = await timeOf(source.loaded, matrix, next, repeat);
    if (ms !== undefined) trials.push({ tile: next, ms });
    if (ms !== undefined && ms < GAIN * best) [best, tile] = [ms, next];
  };
  await attempt(tile);
  for (const [key, values] of Object.entries({ ...CANDIDATES, ...candidates })) {
    const name = checkChoice("a key of candidates", key, ["T", "W", "S", "B"]);
    for (const value of checkArrayLike(`candidates.${name}`, values))
      await attempt({ ...tile, [name]: value });
  }
  return { version: 1, tile, adapter: source.runtime.gpu?.adapter.name ?? "", trials };
}
