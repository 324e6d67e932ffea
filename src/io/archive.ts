// Choosing the matrix among the files of an archive.

import { SegsumError, show } from "../errors.js";
import type { ByteStream } from "./byte-stream.js";
import { malformed } from "./problems.js";
import type { Member } from "./zip.js";

const DATA_FILE = /^(.*)\.(mtx|mm|rb|hb|[rpic][suhzr][ae]|npz|npy|mat|txt|csv|tsv|edges|el)(\.gz)?$/i;

/**
 * The SuiteSparse collection names the main matrix after its folder, and its companions after that with a suffix.
 * Any other archive must hold one data file. A tar goes by only once, so a candidate is read as it comes.
 */
export async function readMainMember<T>(
  members: AsyncIterable<Member> | Member[],
  read: (stream: ByteStream) => Promise<T>,
): Promise<T> {
  const candidates: string[] = [];
  let first: Promise<T> | undefined;
  for await (const { name, open } of members) {
    const [file, folder] = name.split("/").reverse();
    const stem = DATA_FILE.exec(file)?.[1];
    if (!stem || /^(\.|readme|license)/i.test(stem) || stem.startsWith(`${folder}_`)) continue;
    const reading = (): Promise<T> =>
      read(open()).catch((error: unknown) => {
        throw error instanceof SegsumError
          ? new SegsumError(error.code, `in ${show(name)}, ${error.message}`, { cause: error.cause })
          : error;
      });
    if (stem === folder && !/\.(txt|csv|tsv)$/i.test(file)) return reading();
    candidates.push(name);
    await (first ??= reading()).catch(() => undefined);
  }
  if (first && candidates.length === 1) return first;
  throw malformed(
    first
      ? `the archive holds several data files, such as ${candidates.slice(0, 2).map(show).join(" and ")}; unpack the one that you want`
      : "the archive holds no matrix file",
  );
}
