import { checkObject } from "../arguments.js";
import type { Csr } from "../matrix/csr.js";
import { gunzip, isGzip } from "./gzip.js";
import { readMatrixMarket } from "./matrix-market.js";
import { openSource, type Source, type SourceOptions } from "./source.js";
import { Lines, openText } from "./text.js";

export async function readMatrix(source: Source, options: SourceOptions = {}): Promise<Csr> {
  const raw = await openSource(source, checkObject("options", options));
  try {
    const stream = isGzip(await raw.peek(2)) ? gunzip(raw.chunks(), 2 ** 34) : raw;
    return await readMatrixMarket(new Lines(await openText(stream)));
  } finally {
    await raw.close();
  }
}
