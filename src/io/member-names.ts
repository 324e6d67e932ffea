// What the name of a file in an archive says about its content.

/** How likely a file is to hold the matrix. */
export enum Prospect {
  Never,
  Unknown,
  Data,
  Table,
  Graph,
  Matrix,
}

export interface MemberName {
  path: string;
  folder: string | undefined;
  /** Without the extension. */
  stem: string;
  prospect: Prospect;
  /** In the SuiteSparse collection's scheme: m/m.mtx is the main matrix, and m/m_b.mtx a companion. */
  role: "main" | "companion" | "other";
}

const KINDS: [RegExp, Prospect][] = [
  [/^($|\.|readme|licen[cs]e)/i, Prospect.Never],
  // 10x Genomics puts these lists beside its matrix.mtx.
  [/(^|_)(barcodes|features|genes)\.tsv$/i, Prospect.Unknown],
  [/\.(mtx|mm|rb|hb|[rpic][suhzr][ae]|npz|npy|mat)$/i, Prospect.Matrix],
  [/\.(txt|csv|tsv)$/i, Prospect.Table],
  [/\.(dat|data|out)$/i, Prospect.Data],
  // KONECT's out.NAME may have any ending, but not those of a program's other output.
  [/\.(edges|el|edge_?list|coo|ijv)$|^out\.(?!(log|json|png|pdf)$)/i, Prospect.Graph],
];

export function describeMember(name: string): MemberName {
  const path = name.replace(/^\.\//, "");
  const [packed, folder] = path.split("/").reverse();
  const file = packed.replace(/\.gz$/i, "");
  const stem = file.replace(/\.[^.]*$/, "");
  const prospect = KINDS.find(([pattern]) => pattern.test(file))?.[1] ?? Prospect.Unknown;
  const isMain = stem === folder && (prospect === Prospect.Matrix || /\.(edges|el)$/i.test(file));
  const role = isMain ? "main" : stem.startsWith(`${folder}_`) ? "companion" : "other";
  return { path, folder, stem, prospect, role };
}
