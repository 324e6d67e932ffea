// Choosing among the variables of a MATLAB or Octave file. They go by once, so the best so far is loaded as it comes.

import { SegsumError, show } from "../../errors.js";
import { checkSize, type Csr } from "../../matrix/csr.js";
import type { Allowance } from "../gzip.js";
import {
  blamingFile,
  complexValues,
  listed,
  malformed,
  OtherKind,
  PASS_NAME,
  unknownName,
  unsupported,
} from "../problems.js";
import { withNotes, type Choice, type FileMatrix } from "../result.js";

export interface Variable {
  /** As MATLAB would write it, such as Problem.aux.M or blocks{2}. */
  name: string;
  size: number[];
  sparse: boolean;
  complex: boolean;
}

/** Bounds the time that a small file of countless empty variables can take. */
export const MAX_VARIABLES = 50_000;
/** Structs and cells within each other. Deeper ones are passed over. */
export const MAX_DEPTH = 8;
/** Row pointers take memory that the file need not hold. From this many on they count as unpacked bytes. */
const FREE_ROWS = 1 << 20;

function isFlat({ size }: Variable): boolean {
  return size.slice(2).every((length) => length === 1);
}

function isWide(variable: Variable): boolean {
  return isFlat(variable) && variable.size[0] > 1 && variable.size[1] > 1;
}

function describe({ name, size, sparse, complex }: Variable): string {
  return `${show(name)} (${size.join(" × ")}${complex ? ", complex" : ""}${sparse ? ", sparse" : ""})`;
}

/** The variable of the highest rank is taken, if it is the only one. One of rank 0 never is. */
function rankOf(variable: Variable, { wanted, name }: Choice): number {
  if (name !== undefined) return variable.name === name ? 2 : Number(variable.name.endsWith(`.${name}`));
  if (!isFlat(variable)) return 0;
  if (variable.name === (wanted === "matrix" ? "Problem.A" : "Problem.b")) return 6;
  const length = variable.size[0] * variable.size[1];
  if (wanted === "vector")
    return variable.name.startsWith("Problem.") ? 0 : isWide(variable) ? 2 : length > 1 ? 3 : length;
  // A sparse vector may be the matrix that is meant, or the right-hand side of a dense one.
  const shape = isWide(variable) ? 4 : 1 + Math.min(length, 2);
  return variable.sparse && length > 0 ? Math.max(shape + 1, 4) : shape;
}

export class Workspace {
  private readonly variables: Variable[] = [];
  private best: Variable[] = [];
  private bestRank = 0;
  private loaded: Csr | SegsumError | undefined;

  constructor(
    private readonly choice: Choice,
    private readonly allowance: Allowance,
  ) {}

  /** Hears of an array of numbers. `load` is called only if that may be the one, and then before the next is offered. */
  async offer(variable: Variable, load: () => Promise<Csr>): Promise<void> {
    if (this.variables.push(variable) > MAX_VARIABLES) throw tooManyVariables();
    const rank = rankOf(variable, this.choice);
    if (rank === this.bestRank && rank > 0) this.best.push(variable);
    if (rank <= this.bestRank) return;
    [this.best, this.bestRank] = [[variable], rank];
    this.loaded = this.obstacleTo(variable) ?? (await this.load(variable, load));
  }

  choose(): FileMatrix {
    const { variables, best, loaded } = this;
    const { wanted, name } = this.choice;
    if (name !== undefined && !loaded) throw unknownName(name, "the file", variables.map(describe));
    if (!loaded || (name === undefined && loaded instanceof OtherKind)) {
      const all = variables.map(describe);
      throw new OtherKind(
        `the file holds no ${wanted} to take${all.length > 0 ? ` among ${listed(all)}; for one of these, ${PASS_NAME}` : ""}`,
      );
    }
    if (best.length > 1)
      throw malformed(
        `the file holds several that may be the ${wanted}: ${listed(best.map(describe))}; ${PASS_NAME}`,
      );
    if (loaded instanceof SegsumError) throw loaded;
    const [chosen] = best;
    const isSettled = (other: Variable): boolean =>
      name !== undefined ||
      other === chosen ||
      (chosen.name === "Problem.A" && other.name.startsWith("Problem."));
    const others = variables.filter((other) => isWide(other) && !isSettled(other)).map(describe);
    return withNotes(
      loaded,
      others.length > 0
        ? [`${describe(chosen)} was read, and not ${listed(others)}; for another variable, ${PASS_NAME}`]
        : [],
    );
  }

  private obstacleTo(variable: Variable): SegsumError | undefined {
    if (this.choice.wanted === "vector" && isWide(variable))
      return new OtherKind(`${describe(variable)} is a matrix, but a vector has one column or one row`);
    if (variable.complex) return complexValues();
    if (!isFlat(variable))
      return unsupported(`arrays such as ${describe(variable)} are`, "reshape it to two dimensions");
    return undefined;
  }

  /** An array that we cannot take is no fault if a later one is chosen. */
  private async load(variable: Variable, load: () => Promise<Csr>): Promise<Csr | SegsumError> {
    const [rows, cols] = variable.size;
    try {
      return await blamingFile(`in ${show(variable.name)}`, () => {
        checkSize(rows, cols, 0);
        if (Math.max(rows, cols) > FREE_ROWS) this.allowance.check(4 * Math.max(rows, cols));
        return load();
      });
    } catch (error) {
      if (
        error instanceof SegsumError &&
        (error.code === "limit-exceeded" || error.code === "unsupported-format")
      )
        return error;
      throw error;
    }
  }
}

export function tooManyVariables(): SegsumError {
  return new SegsumError(
    "limit-exceeded",
    `the file has more than the limit of ${MAX_VARIABLES} variables; save the one that you want by itself`,
  );
}

export function damaged(detail: string): SegsumError {
  return malformed(`the .mat file is damaged: ${detail}`);
}
