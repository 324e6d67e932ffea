import fc from "fast-check";
import { readMatrix } from "segsum";
import { describe, expect, test } from "vitest";
import { bytesOf, inChunks, mutated, mutations, text } from "../support/files.js";

const NAMED = { renumber: true };

/** Such as "0>1 0>2:2.5", with the file's ids, and the weight where it is not 1. */
function edgesOf({ rows, rowPtr, colIdx, values, ids }) {
  const edges = [];
  for (let row = 0; row < rows; row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      const ends = [row, colIdx[entry]].map((index) => ids?.[index] ?? index);
      edges.push(`${ends.join(">")}${values[entry] === 1 ? "" : `:${values[entry]}`}`);
    }
  }
  return edges.join(" ");
}

/** Each case is a file, its options, its edges, and a pattern for each note. */
const readsAs = (cases) =>
  test.each(cases.map(([file, options, edges, ...notes]) => [file, options, edges, notes]))(
    "%j with %j",
    async (file, options, edges, notes) => {
      const matrix = await readMatrix(bytesOf(typeof file === "string" ? text(file) : file), options);
      expect(edgesOf(matrix)).toBe(edges);
      expect(matrix.notes ?? []).toEqual(notes.map((note) => expect.stringMatching(note)));
    },
  );

describe("the index of a data frame", () => {
  readsAs([
    [",node_1,node_2 / 0,0,1 / 1,0,2", {}, "0>1 0>2"],
    ["\tnode_1\tnode_2 / 0\t0\t1 / 1\t0\t2", {}, "0>1 0>2"],
    [",Unnamed: 0,a,b / 0,0,0,1 / 1,1,0,2", {}, "0>1 0>2"],
    ["index,node_1,node_2 / 0,0,1 / 1,0,2", {}, "0>1 0>2", /"index" went unused/],
    [",0,1 / 0,0,1 / 1,0,2", {}, "0>1 0>2"],
    [",user,item / 7,0,1 / 3,0,2", {}, "0>1 0>2", /"user" and "item".*columns/],
    [",user,item,weight / 0,a,b,2 / 1,a,c,3", NAMED, "a>b:2 a>c:3", /"user" and "item"/],
    ['"","V1","V2" / "1",0,1 / "2",0,2', {}, "0>1 0>2"],
    ['"","X","from","to" / "1",1,0,1 / "2",2,0,2', {}, "0>1 0>2"],
    ['"a" "b" / "1" 0 1 / "2" 0 2', {}, "0>1 0>2"],
    ['"p" "q" / "1" "a b" "c" / "2" "a b" "d"', NAMED, "a b>c a b>d", /header/, /"p" and "q"/],
    ['"1" 0 1 2.5 / "2" 0 2 1', {}, "0>1:2.5 0>2", /counts the lines/],
    ["from\tto / 1\t0\t1 / 2\t0\t2", {}, "0>1 0>2", /row numbers.*columns/],
    ["   node_1  node_2 / 0       0       1 / 1       0       2", {}, "0>1 0>2", /row numbers/],
    ["row,source,target / 1,0,1 / 2,0,2", {}, "0>1 0>2", /"row" went unused/],
    ["0,a,b / 1,a,c", NAMED, "a>b a>c", /counts the lines/],
    ["0,0,1 / 1,0,2 / 2,2,0 / 3,1,2", {}, "0>0 1>0:2 2>2:0 3>1:2", /columns: \[1, 2\]/],
    ["0,0,1 / 1,0,2 / 2,2,0 / 3,1,2", { columns: [1, 2] }, "0>1 0>2 1>2 2>0"],
    [",target,weight / 0,1,2.5 / 1,0,2", {}, "0>1:2.5 1>0:2", /"" and "target"/],
    ["My graph / 0 1 2 / 1 2 3", {}, "0>1:2 1>2:3", /title.*header: true/],
    ["a b / 1 0 1 / 2 0 2", { header: true }, "0>1 0>2", /row numbers/],
    ["node_2,node_1, / 1,0,0 / 2,0,1", {}, "1>0 2>0", /"node_2" and "node_1"/, /"" went unused/],
    ["a,b, / 0,1,2.5", {}, "0>1:2.5", /taken as the weight/],
    ["Links,, / 0,1,2.5", {}, "0>1:2.5"],
  ]);
});

describe("the weight", () => {
  readsAs([
    ["source,target,timestamp / 0,1,1217567877", {}, "0>1", /weighs 1.*"timestamp".*columns/],
    ["a,b,created_at / 0,1,2020-01-02 10:00", {}, "0>1", /"created_at"/],
    ["from,to,edgeId / 0,1,17", {}, "0>1", /"edgeId"/],
    ["from,to,Label / 0,1,3", {}, "0>1", /"Label"/],
    ["from,to,relation / 0,1,knows", {}, "0>1", /"relation"/],
    ["source,target,cost / 0,1,7", {}, "0>1:7", /"cost" was taken as the weight.*columns/],
    ["source,target,width / 0,1,7", {}, "0>1:7", /"width" was taken/],
    [",source,target,distance,date / 0,0,1,7,2020-01-02", {}, "0>1:7", /"distance" was taken/],
    ["source,target,time,weight / 0,1,1217567877,7", {}, "0>1:7"],
    ["source,target,x,Edge Weight / 0,1,3,7", {}, "0>1:7", /"Edge Weight"/],
    ["weight,p,q / 7,0,1", {}, "0>1:7", /"p" and "q"/],
    ["userId,movieId,rating,timestamp / 0,1,4.5,964982703", {}, "0>1:4.5", /"userId"/, /"rating"/],
    ["source,target,timestamp / 0,1,17", { columns: ["source", "target", "TIMESTAMP"] }, "0>1:17"],
    ["p,q,r,s / 5,0,1,7", { columns: ["r", "q", 3] }, "1>0:7"],
    ["0 1 1082040961", {}, "0>1:1082040961", /like times.*columns: \[0, 1\]/],
    ["0 1 1082040961", { columns: [0, 1] }, "0>1"],
    ["# source target time / 0 1 17", {}, "0>1", /"time"/],
    ["# col row value / 0 1 17", {}, "1>0:17", /comment on line 1/],
    ["to_city,from_city / 0,1", {}, "1>0"],
    ["source\tnote\ttarget / 0\t\t1 / 0\ttwo words\t2", {}, "0>1 0>2", /"note"/],
    ['source,target,note / 0,1,"two / lines, 5,6" / 0,2,', {}, "0>1 0>2", /"note"/],
  ]);
});

describe("a header above names", () => {
  readsAs([
    ["node1,node2 / a,b", NAMED, "a>b", /taken as a header.*header: false/],
    ["node1,node2 / a,b", { ...NAMED, header: false }, "a>b node1>node2"],
    ["node1,node2 / node2,node3", NAMED, "node1>node2 node2>node3"],
    ["v1 v2 / v3 v4 / v1 v3", NAMED, "v1>v2 v1>v3 v3>v4"],
    ["u v / v w", NAMED, "u>v v>w", /names recur.*header: true/],
    ["Source,Target / a,b / Source,Target / a,c", NAMED, "a>b a>c", /line 3 repeats the header/],
    ["Links of 2024 / source,target / a,b", NAMED, "a>b", /line 1.*title/],
    ["boss,clerk / a,b / b,c", NAMED, "a>b b>c boss>clerk", /nowhere else.*header: true/],
    ["boss,clerk / a,b / b,c", { ...NAMED, header: true }, "a>b b>c"],
    ["boss,clerk / 10,20", NAMED, "10>20", /taken as a header/],
    ["boss,clerk,weight / a,b,2", NAMED, "a>b:2"],
    ["0,1 / 0,2", { header: true }, "0>2"],
    ["0,1,2 / 0,1,0.5", {}, "0>1:2.5", /numbers the columns.*header: true/],
    ["a,b / c,d / 0,1", {}, "0>1", /line 1.*title.*renumber/],
  ]);
});

describe("KONECT and networkx", () => {
  const [BASE, SYM] = [/smallest id is 1.*base: 1/, /"sym".*undirected: false/];
  readsAs([
    ["% sym unweighted / 1 2", {}, "1>2 2>1", SYM, BASE],
    ["% sym unweighted / % 2 2 2 / 1 2 / 2 1", { base: 1 }, "0>1 1>0", SYM],
    ["% sym positive / 1 2 / 2 1 / 2 2", { base: 1 }, "0>1:2 1>0:2 1>1", SYM],
    ["% sym unweighted / 1 2", { base: 1, undirected: false }, "0>1"],
    ["% asym positive / 1 2 3 1082040961", {}, "1>2:3", BASE],
    ["% asym dynamic / 1 2 1 5 / 2 1 1 6 / 1 2 -1 7", { base: 1 }, "0>1:0 1>0", /add and remove/],
    ["% bip unweighted / 1 1 / 2 3", { base: 1 }, "0>0 1>2", /bipartite.*rows: 2 and cols: 3/],
    ["# Undirected graph / 0 1", {}, "0>1", /option undirected/],
    ["0 1 {} / 0 2 {}", {}, "0>1 0>2"],
    ["0 1 {'weight': 2.5} / 0 2 {}", {}, "0>1:2.5 0>2"],
    [`0,1,{'c': "r, 'weight': 9 #1}", 'd': {'weight': 7}, 'weight': np.float64(3.0)}`, {}, "0>1:3"],
    ["0 1 {'cost': 4} / 0 2 {'cost': 5}", {}, "0>1 0>2", /columns: \[0, 1, "cost"\]/],
    ["0 1 {'cost': 4, 'weight': 2}", { columns: [0, 1, "cost"] }, "0>1:4"],
    ["a b {} / a c {'weight': 2}", NAMED, "a>b a>c:2"],
  ]);
});

describe("names", () => {
  const inCodePage = (...lines) => Buffer.from(text(lines.join(" / ")), "latin1");
  const CYRILLIC = inCodePage("\xc8\xe2\xe0\xed,\xce\xeb\xe5\xe3");
  readsAs([
    ["Room #1,Room #2 / Room #2,Hall", NAMED, "Room #1>Room #2 Room #2>Hall"],
    [
      "Hall,Room #1 / Hall,Room # 2 / Hall,Room #B",
      NAMED,
      "Hall>Room # 2 Hall>Room #1 Hall>Room #B",
      /"Room #B" on line 3.*comment/,
    ],
    ["Hall\tRoom #1\t2 / Hall\tRoom #2\t3", NAMED, "Hall>Room #1:2 Hall>Room #2:3"],
    ['"Room #1" "Room #2" # both', NAMED, "Room #1>Room #2"],
    ["a,b # first / b,c", NAMED, "a>b b>c", /follows "b" was taken as a comment/],
    ["a,b #first / b,c #second", NAMED, "a>b b>c", /comment/],
    ["a b #first / b c", NAMED, "a>b b>c"],
    ["# tags / #js,#ts / #ts,#go", NAMED, "#js>#ts #ts>#go"],
    ['a,b / "#c",a / #d,a', NAMED, "#c>a a>b", /line 3.*comments.*quotes/],
    [inCodePage("Ren\xe9,Ren\xe8"), NAMED, "René>Renè", /Windows-1252.*encoding/],
    [inCodePage("\x80\xa0 \x80"), NAMED, "€\xa0>€", /Windows-1252/],
    [inCodePage("# Gr\xf6\xdfe", "Ren\xc3\xa9,\xef\xbf\xbd"), NAMED, "René>\ufffd"],
    [inCodePage("Ren\xc3\xa9,Zo\xeb"), NAMED, "René>Zoë", /Windows-1252/],
    [inCodePage("\xc3\xa9,\xe9"), NAMED, "Ã©>é", /Windows-1252/],
    [CYRILLIC, NAMED, "Èâàí>Îëåã", /encoding/],
    [CYRILLIC, { ...NAMED, encoding: "CP1251" }, "Иван>Олег"],
    ["New York\tBoston", NAMED, "New York>Boston"],
    ["Smith, J.\tDoe, A.\t2 / Doe, A.\tRoe; B.\t3", NAMED, "Doe, A.>Roe; B.:3 Smith, J.>Doe, A.:2"],
    ["New York\t\tBoston / Boston\t\t\tRome", NAMED, "Boston>Rome New York>Boston"],
    [`${"a\tb / ".repeat(70)}a\tNew York`, NAMED, "a>New York a>b:70"],
    ["a\tb / b c", NAMED, "a>b b>c", /blanks.*quotes/],
    [`${"a\t\tb / ".repeat(70)}b c / c\ta`, NAMED, "a>b:70 b>c c>a", /blanks/],
    ["a b # one, two", NAMED, "a>b"],
    [`${"a,b / ".repeat(70)}a,b #late`, NAMED, "a>b:71", /line 71.*follows "b".*comment/],
    ["a,\tb / b,\tc", NAMED, "a>b b>c"],
    ["a b\t2.5", NAMED, "a>b:2.5", /blanks.*quotes/],
    ['"say ""hi""","x,y"', NAMED, 'say "hi">x,y'],
    ['"say \\"hi\\"" O\'Hare', NAMED, 'say "hi">O\'Hare'],
    ["007,7 / 7,10", NAMED, "007>7 7>10", /"007" and "7" were taken as two names/],
    ["1e3,1000 / 1d3,1000", NAMED, "1d3>1000 1e3>1000", /two names/],
    ["1.0,1.10 / 1.1,1.0", NAMED, "1.0>1.10 1.1>1.0"],
    ["1e+05,9.0 / 9,10 / 10,9", NAMED, "9>10 10>9 100000>9", /one vertex/],
  ]);
});

describe("other readings", () => {
  readsAs([
    ["0 1 / 1 0 / 0 1", { undirected: true }, "0>1:2 1>0:2", /repeated unevenly/],
    ["0 1 5 / 1 0 2 / 1 0 5 / 1 2 3", { undirected: true }, "0>1:7 1>0:7 1>2:3 2>1:3", /unevenly/],
    ["2,1,0 / 1,3,1 / 0,1,4", {}, "0>1:4 1>3 2>1:0", /format: "dense"/],
    ["2,1,0 / 1,3,1 / 0,1,4", { format: "edges" }, "0>1:4 1>3 2>1:0"],
    ["4 0 / 0 3", {}, "0>3 4>0", /format: "dense"/],
    ["0 1 / 1 2", {}, "0>1 1>2"],
    ["# mine / 2 2 2 / 1 1 4 / 2 2 3", { base: 1 }, "0>0:4 1>1:5", /line 2.*banner/, /dense/],
    ["3,3,3 / 0,0,4 / 2,2,3 / 1,2,1", {}, "0>0:4 1>2 2>2:3 3>3:3", /line 1.*size/],
    ["1 2 / 2 3 / 3 1", {}, "1>2 2>3 3>1", /base: 1/],
    ["1 2 / 2 3 / 3 1", { base: 0 }, "1>2 2>3 3>1"],
    [",,0,1, / ,,0,2,", {}, "0>1 0>2"],
  ]);
});

test.each([
  ["0 1 5 / 1 0 2 / 1 0 4", { undirected: true }, /5 one way and 6 the other/],
  ["1 2 / 2 3", { rows: 3, cols: 3 }, /id is 3.*3 columns.*--base 1/],
  ["2,1,0,0 / 1,3,1,0", {}, /4 fields.*columns.*format: "dense"/],
  ["V1,V2,V3,V4 / 2,1,0,0", {}, /4 fields.*format: "dense"/],
  ["2.5,1 / 1,3", {}, /"2.5".*format: "dense"/],
  ["a,b / 0,1", { columns: ["a", "c"] }, /columns has "c".*"a", "b"/],
  ["0,1", { columns: [0, 2] }, /columns has 2.*2 columns/],
  ["0,1", { columns: [0] }, /columns is an Array/],
  ["0,1", { encoding: "klingon" }, /encoding is "klingon"/],
  ["from,to,cost / 0,1,NA", {}, /"NA" is not a number/],
  ["from\tto\tweight / 0\t\t1", {}, /line 2.*empty field/],
  ['a,b / a,"c', NAMED, /line 2.*quote/],
  ["San Jose\tReno / New York", NAMED, /line 2.*1 field/],
  ["New York,Boston / San Jose", NAMED, /line 2.*1 field/],
  ["from,to / from,to", NAMED, /no entries/],
  [",5,2.5 / 0,1,3", {}, /line 1/],
  ["a b 0,5", NAMED, /decimal comma/],
  ["0 1 {'weight': 'high'}", {}, /not a number/],
])("%j with %j is refused", async (short, options, message) => {
  await expect(readMatrix(bytesOf(text(short)), options)).rejects.toThrow(message);
});

describe("a dense table", () => {
  const DENSE = { format: "dense" };
  const MATRIX = "0>0:2 0>1 1>1:-3.5 1>2";
  readsAs([
    ["2,1,0 / 0,-3.5,1", DENSE, MATRIX],
    ["# from savetxt /  2.0e+00  1.0e+00  0.0e+00 /  0.0e+00 -3.5e+00  1.0e+00", DENSE, MATRIX],
    ["Stiffness;;; / a;b;c; / 2;1;0; / ;;; / 0;-3.5;1;", DENSE, MATRIX],
    [",0,1,2 / 0,2,1,0 / 1,0,-3.5,1", DENSE, MATRIX],
    ['"","V1","V2","V3" / "1",2,1,0 / "2",0,-3.5,1', DENSE, MATRIX],
    ['"V1" "V2" "V3" / "1" 2 1 0 / "2" 0 -3.5 1', DENSE, MATRIX],
    ["city\tA\tB\tC / New York\t2\t1\t0 / Room #1\t0\t-3.5\t1", DENSE, MATRIX],
    ["0,1,2 / 2,1,0 / 0,-3.5,1", { ...DENSE, header: true }, MATRIX],
    ["0,1 / 2,0 / 0,3", DENSE, "0>1 1>0:2 2>1:3", /numbers the columns.*header: true/],
    [",a,b,c / ,2,1,0 / y,0,-3.5,1", DENSE, MATRIX],
    ["a,b, / 5,0,1 / 0,7,2", DENSE, "0>0:5 0>2 1>1:7 1>2:2", /header names 2 columns, but 3/],
    [",a,b / 0,5, / 1,7,", DENSE, "0>0:5 1>0:7", /header names 2 columns, but 1/],
    [",5,9 / 5,0,1 / 9,2,0", DENSE, "0>1 1>0:2"],
    ["2,0,3", { ...DENSE, columns: [0, 1] }, "0>0:2 0>2:3", /columns was ignored/],
    ["2 / 0 / 3", DENSE, "0>0:2 2>0:3"],
  ]);

  test.each([
    ["1,2 / 3", /line 2.*1 field.*line 1 has 2/],
    [",7,2 / 3,4,5", /line 1.*not a number/],
    ["1,,2 / 3,4,5", /line 1.*not a number/],
    ["NA,NA / 3,4", /line 1.*"NA"/],
    ["1,5;2,5 / 3,5;4,5", /line 1.*decimal comma/],
    ["a,b", /no numbers/],
  ])("%j is refused", async (short, message) => {
    await expect(readMatrix(bytesOf(text(short)), DENSE)).rejects.toThrow(message);
  });
});

describe("a table that is saved in any way", () => {
  const name = fc.constantFrom(
    "Oslo",
    "New York",
    "Room #1",
    "René",
    "Иван",
    "=1+1",
    "a,b",
    'say "hi"',
    "007",
    "x;y",
    "Bern",
  );
  const style = fc.record({
    separator: fc.constantFrom(",", ";", "\t", "|"),
    lineEnd: fc.constantFrom("\n", "\r\n", "\r"),
    quoteAll: fc.boolean(),
    index: fc.boolean(),
    time: fc.boolean(),
    encoding: fc.constantFrom("utf8", "utf16le"),
    mark: fc.boolean(),
  });
  const edge = (id) =>
    fc.tuple(
      id,
      id,
      fc.integer({ min: 1, max: 40 }).map((count) => count / 4),
    );
  // Past the lines that decide the layout, so that the fast parser has its turn.
  const table = (id) => fc.array(edge(id), { minLength: 1, maxLength: 150, size: "max" });

  function save(edges, { separator, lineEnd, quoteAll, index, time, encoding, mark }) {
    const quoted = (cell) =>
      quoteAll || `${cell}`.includes(separator) || /"/.test(cell)
        ? `"${`${cell}`.replaceAll('"', '""')}"`
        : cell;
    const lines = [["source", "target", "weight"], ...edges].map((cells, row) =>
      [...(index ? [row ? row - 1 : ""] : []), ...cells, ...(time ? [row ? 1.2e9 + row : "time"] : [])]
        .map(quoted)
        .join(separator),
    );
    return Buffer.from((mark ? "\ufeff" : "") + lines.join(lineEnd), encoding);
  }

  test.each([
    ["numbers", fc.nat(30), {}],
    ["names", name, NAMED],
  ])("keeps its edges between %s", async (_, id, options) => {
    await fc.assert(
      fc.asyncProperty(table(id), style, async (edges, how) => {
        const sums = new Map();
        for (const [from, to, weight] of edges)
          sums.set(`${from}>${to}`, (sums.get(`${from}>${to}`) ?? 0) + weight);
        const { rows, rowPtr, colIdx, values, ids } = await readMatrix(
          inChunks(save(edges, how), [700]),
          options,
        );
        const found = new Map();
        for (let row = 0; row < rows; row++) {
          for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
            found.set([row, colIdx[entry]].map((index) => ids?.[index] ?? index).join(">"), values[entry]);
        }
        expect(found).toEqual(sums);
      }),
      { seed: 11, numRuns: 200 },
    );
  });

  test("gives a matrix or a SegsumError after any damage", async () => {
    const options = fc.constantFrom(
      NAMED,
      { ...NAMED, undirected: true },
      { format: "dense" },
      { header: true, rows: 99, cols: 99 },
    );
    await fc.assert(
      fc.asyncProperty(
        fc.array(edge(fc.oneof(name, fc.nat(9))), { maxLength: 4 }),
        style,
        mutations,
        options,
        async (edges, how, changes, chosen) => {
          const outcome = await readMatrix(mutated(save(edges, how), changes), chosen).catch(
            (error) => error,
          );
          expect(outcome.rowPtr ? "a matrix" : outcome.name).toMatch(/a matrix|SegsumError/);
        },
      ),
      { seed: 12, numRuns: 1500 },
    );
  });
});
