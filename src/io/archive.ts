// Choosing among the files of an archive. A tar goes by only once, so a candidate is read as it comes.

import { SegsumError, show } from "../errors.js";
import type { ByteStream } from "./byte-stream.js";
import { describeMember, Prospect, type MemberName } from "./member-names.js";
import { listed, malformed, OtherKind, PASS_NAME, unknownName } from "./problems.js";
import { withNotes, type Choice, type Content } from "./result.js";
import type { Member } from "./zip.js";

type Members = AsyncIterable<Member> | Member[];
/** `name` picks something inside the member. */
type Read<T> = (stream: ByteStream, name?: string) => Promise<T>;

/** Neither field is set for a file that was not tried. */
interface Candidate<T> extends MemberName {
  content?: T;
  error?: unknown;
}

/** An archive with more data files than this is none whose one matrix can be guessed. */
const MAX_TRIED = 16;

async function attempt<T>(member: Member, read: Read<T>, name?: string): Promise<Candidate<T>> {
  try {
    return { ...describeMember(member.name), content: await read(member.open(), name) };
  } catch (error) {
    return { ...describeMember(member.name), error };
  }
}

function contentOf<T>({ path, content, error }: Candidate<T>): T {
  if (content) return content;
  throw error instanceof SegsumError
    ? new SegsumError(error.code, `in ${show(path)}, ${error.message}`, { cause: error.cause })
    : error;
}

function pathsOf(members: MemberName[]): string[] {
  return members.map(({ path }) => JSON.stringify(path));
}

function severalFiles(members: MemberName[]): SegsumError {
  return malformed(`the archive holds several data files: ${listed(pathsOf(members))}; ${PASS_NAME}`);
}

/** `name` is a path or its end, perhaps without the extension. It may go on with "/" and a variable, or be one. */
async function readNamed<T>(members: Members, name: string, read: Read<T>): Promise<T> {
  const all: MemberName[] = [];
  const matches: Candidate<T>[] = [];
  const workspaces: Candidate<T>[] = [];
  const asked = name.replace(/^\.\//, "");
  const [, file, variable] = /^(.*\.mat)\/([^/]+)$/i.exec(asked) ?? [];
  for await (const member of members) {
    const described = describeMember(member.name);
    const { path, stem, prospect } = described;
    if (path === asked) return contentOf(await attempt(member, read));
    if (prospect === Prospect.Never) continue;
    all.push(described);
    const collect = async (list: Candidate<T>[], inner?: string): Promise<number> =>
      list.push(list.length > 0 ? described : await attempt(member, read, inner));
    if (stem === asked || `/${path}`.endsWith(`/${file ?? asked}`)) await collect(matches, variable);
    else if (/\.mat(\.gz)?$/i.test(path) && matches.length === 0) await collect(workspaces, name);
  }
  if (matches.length > 1) throw severalFiles(matches);
  if (matches.length === 0 && workspaces.length !== 1) throw unknownName(name, "the archive", pathsOf(all));
  return contentOf(matches[0] ?? workspaces[0]);
}

function isWide({ content }: Candidate<Content>): boolean {
  return content !== undefined && "rows" in content && content.rows > 1 && content.cols > 1;
}

function isRightHandSide({ stem, folder }: MemberName): boolean {
  return stem === `${folder}_b`;
}

async function tryMembers<T extends Content>(
  members: Members,
  { wanted }: Choice,
  read: Read<T>,
): Promise<Candidate<T>[]> {
  const candidates: Candidate<T>[] = [];
  let [tried, matrices, hasMain] = [0, 0, false];
  for await (const member of members) {
    const described = describeMember(member.name);
    const { prospect, role } = described;
    if (prospect === Prospect.Never) continue;
    const isOpen = !hasMain && tried < MAX_TRIED && matrices < 2;
    const isNeeded =
      (role === "main" && !hasMain) ||
      (wanted === "vector" && isRightHandSide(described)) ||
      (prospect === Prospect.Unknown ? candidates.length === 0 : isOpen);
    const candidate = isNeeded ? await attempt(member, read) : described;
    candidates.push(candidate);
    tried += Number(isNeeded);
    matrices += Number(isWide(candidate) && role !== "companion");
    hasMain ||= role === "main";
  }
  return candidates;
}

/** The SuiteSparse collection names the main matrix after its folder, and b after that with a suffix. */
function chooseByFolder<T>(
  candidates: Candidate<T>[],
  mains: Candidate<T>[],
  { wanted }: Choice,
): Candidate<T> {
  const [main] = mains;
  if (mains.some(({ folder }) => folder !== main.folder)) throw severalFiles(mains);
  return (wanted === "vector" && main.error instanceof OtherKind && candidates.find(isRightHandSide)) || main;
}

/** The one file that reads as what is wanted, if no other may be a damaged rival. */
function chooseByContent<T extends Content>(candidates: Candidate<T>[], { wanted }: Choice): Candidate<T> {
  const namesake = candidates.find(({ stem, folder }) => stem === folder);
  const pool = candidates.filter(
    ({ role, prospect }) => !namesake || role !== "companion" || prospect > namesake.prospect,
  );
  const sound = pool.filter(({ content }) => content);
  const fitting = sound.some(isWide) ? sound.filter(isWide) : sound;
  const failed = pool.filter(({ content, error }) => !content && !(error instanceof OtherKind));
  const chosen =
    fitting[0] ??
    (failed.length > 0 ? failed : pool).toSorted((first, second) => second.prospect - first.prospect)[0];
  // A vector gets no note about a list that was passed over.
  const rivalsFrom = wanted === "vector" ? Math.min(chosen.prospect, Prospect.Table) : chosen.prospect;
  const rivals = failed.filter((other) => other !== chosen && other.prospect >= rivalsFrom);
  if (fitting.length > 1 || rivals.length > 0 || !(chosen.content || chosen.error)) throw severalFiles(pool);
  return chosen;
}

export async function readMember<T extends Content>(
  members: Members,
  choice: Choice,
  read: Read<T>,
): Promise<T> {
  if (choice.name !== undefined) return readNamed(members, choice.name, read);
  const all = await tryMembers(members, choice, read);
  const known = all.filter(({ prospect }) => prospect > Prospect.Unknown);
  if (known.length === 0) {
    if (all.length === 1) return contentOf(all[0]);
    throw malformed(
      `the archive holds no matrix file${all.length > 0 ? ` that its name gives away, but ${listed(pathsOf(all))}; ${PASS_NAME}` : ""}`,
    );
  }
  const mains = known.filter(({ role }) => role === "main");
  const chosen = mains.length > 0 ? chooseByFolder(known, mains, choice) : chooseByContent(known, choice);
  // The collection describes m/m.rb in m/m.txt.
  const belongsToMain = ({ role, path }: MemberName): boolean =>
    mains.length > 0 &&
    (role === "companion" || `/${path}`.endsWith(`/${chosen.folder}/${chosen.folder}.txt`));
  const others = known.filter((other) => other !== chosen && !belongsToMain(other));
  return withNotes(
    contentOf(chosen),
    others.length > 0
      ? [`${show(chosen.path)} was read, and not ${listed(pathsOf(others))}; for another file, ${PASS_NAME}`]
      : [],
  );
}
