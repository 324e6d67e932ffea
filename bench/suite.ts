import { readdirSync } from "node:fs";
import { join } from "node:path";
import { readMatrix, type Csr } from "segsum";
import { generate, scaled, STAND_INS } from "./matrices/stand-ins.js";
import type { Peers } from "./peers/peer.js";
import type { Table } from "./report/table.js";

export interface Setting {
  peers: Peers;
  /** 1, and all that the machine has. */
  threadCounts: number[];
  /** A folder of real files. */
  folder?: string;
  /** Only the matrices whose names match. */
  match: RegExp;
}

export interface Findings {
  tables: Table[];
  /** The raw figures, for the JSON file. */
  data?: unknown;
  charts?: Record<string, string>;
}

export type Suite = (setting: Setting) => Promise<Findings>;

export interface Subject {
  name: string;
  real: boolean;
  matrix: Csr;
}

/** The stand-ins at `scale` times their size, and then the real files. */
export async function* subjects(setting: Setting, scale = 1): AsyncGenerator<Subject> {
  const { match } = setting;
  for (const spec of STAND_INS.filter(({ name }) => match.test(name))) {
    console.error(`  ${spec.name} (stand-in)`);
    yield { name: spec.name, real: false, matrix: generate(scale === 1 ? spec : scaled(spec, scale)) };
  }
  yield* realSubjects(setting);
}

export async function* realSubjects({ folder, match }: Setting): AsyncGenerator<Subject> {
  for (const file of folder
    ? readdirSync(folder).filter((name) => match.test(name) && !name.endsWith(".json"))
    : []) {
    console.error(`  ${file}`);
    const matrix = await readMatrix(join(folder ?? "", file)).catch((error: Error) =>
      console.error(`    passed over: ${error.message}`),
    );
    if (matrix) yield { name: file.replace(/\.(mtx|npz|tar|gz)/g, ""), real: true, matrix };
  }
}
