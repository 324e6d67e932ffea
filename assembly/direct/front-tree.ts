// The symbolic phase of the multifrontal method. A front is a small dense matrix: some pivots, and their border, the
// later unknowns that they touch. An unknown's position is its place in the order of elimination.

import { Doubles } from "../common/doubles";
import { Ints, NONE } from "../common/ints";
import { beginLayout, endLayout, takeBytes, takeInts } from "../common/layout";
import { EliminationTree, eliminationWork, trapezoid } from "../ordering/elimination-tree";
import { Graph } from "../ordering/graph";

/** What the pattern says of a front. A factorization keeps its own copy, with its numbers: see `Front`. */
@unmanaged
export class FrontShape {
  firstPivot: i32;
  pivots: i32;
  borderSize: i32;
  /** Positions, ascending. */
  border: Ints;
  /** For each of those, its row in the parent if nothing is delayed. */
  rowsInParent: Ints;
  parent: i32;
  /** A front comes right after its descendants. So its last child is the front before it, if this is less than that. */
  firstDescendant: i32;
  hasOddDepth: bool;
  leg: i32;
}

/** A range of fronts that one thread sweeps in a substitution. It starts where the one before it ends. */
@unmanaged
export class Leg {
  end: i32;
  /** How many of its fronts' children lie before it, and how many of their parents behind it. */
  imports: i32;
  exports: i32;
}

@unmanaged
export class FrontTree {
  size: i32;
  count: i32;
  /** The unknowns that have their positions so far. */
  placed: i32;
  fronts: usize;
  legCount: i32;
  legs: usize;
  /** The matrix's row and column at each position. */
  rowAt: Ints;
  columnAt: Ints;
  borders: Ints;
  /** The position of each of the matrix's columns. */
  columnPositions: Ints;
  /**
   * The matrix's entries. First come those in each pivot's row, from the diagonal on, which is all that a symmetric
   * factorization needs. Then, for LU, come those in each pivot's column. Each has two words: its place in the matrix, and its row in
   * the front if nothing is delayed.
   */
  rowStarts: Ints;
  columnStarts: Ints;
  entries: Ints;

  @inline front(index: i32): FrontShape {
    return changetype<FrontShape>(this.fronts + <usize>index * offsetof<FrontShape>());
  }

  @inline leg(index: i32): Leg {
    return changetype<Leg>(this.legs + <usize>index * offsetof<Leg>());
  }

  @inline startOfLeg(index: i32): i32 {
    return index ? this.leg(index - 1).end : 0;
  }
}

/** The fronts before they are numbered. Each goes by the last of its nodes in the elimination tree. */
@unmanaged
export class Supernodes {
  count: i32;
  borderTotal: f64;
  leaders: Ints;
  pivots: Ints;
  borders: Ints;
  /** While merging, the zeros that a supernode stores. Later, the work in its subtree. */
  amounts: Doubles;
}

export function layOutSupernodes(supernodes: Supernodes, nodes: i32): f64 {
  beginLayout(supernodes);
  supernodes.leaders = takeInts(nodes);
  supernodes.pivots = takeInts(nodes);
  supernodes.borders = takeInts(nodes);
  supernodes.amounts = Doubles.at(takeBytes(8 * <u64>nodes));
  return endLayout();
}

/** The share of zeros that a merged front may store. Small fronts cost more in overhead than in arithmetic. */
function allowedZeros(pivots: i32): f64 {
  return pivots <= 4 ? 0.3 : pivots <= 16 ? 0.12 : pivots <= 48 ? 0.05 : 0.02;
}

/** Merges nodes into their parents: first where that adds no zeros, and then where it adds few. */
export function findSupernodes(supernodes: Supernodes, tree: EliminationTree, graph: Graph): void {
  const leaders = supernodes.leaders;
  const pivots = supernodes.pivots;
  const borders = supernodes.borders;
  const zeros = supernodes.amounts;
  for (let node = 0; node < tree.size; node++) {
    leaders[node] = node;
    pivots[node] = graph.weights[tree.order[node]];
    borders[node] = tree.heights[node] - pivots[node];
    zeros[node] = 0;
  }
  for (let relaxed = 0; relaxed < 2; relaxed++) {
    for (let node = 0; node < tree.size; node++) {
      if (leaders[node] != node || tree.parents[node] == NONE) continue;
      const parent = leaders[tree.parents[node]];
      const merged = pivots[node] + pivots[parent];
      const stored =
        zeros[node] + zeros[parent] + <f64>pivots[node] * (pivots[parent] + borders[parent] - borders[node]);
      if (stored > (relaxed ? allowedZeros(merged) * trapezoid(merged + borders[parent], merged) : 0))
        continue;
      leaders[node] = parent;
      pivots[parent] = merged;
      zeros[parent] = stored;
    }
    for (let node = tree.size - 1; node >= 0; node--) leaders[node] = leaders[leaders[node]];
  }
  for (let node = 0; node < tree.size; node++) {
    if (leaders[node] != node) continue;
    supernodes.count++;
    supernodes.borderTotal += borders[node];
  }
}

export function layOutFrontTree(fronts: FrontTree, supernodes: Supernodes, size: i32, entries: i32): f64 {
  beginLayout(fronts);
  fronts.size = size;
  fronts.count = supernodes.count;
  fronts.fronts = takeBytes(<u64>supernodes.count * offsetof<FrontShape>());
  fronts.legs = takeBytes(<u64>(supernodes.count + 1) * offsetof<Leg>());
  fronts.rowAt = takeInts(size);
  fronts.columnAt = takeInts(size);
  fronts.borders = Ints.at(takeBytes(8 * <u64>supernodes.borderTotal));
  fronts.columnPositions = takeInts(size);
  fronts.rowStarts = takeInts(size + 1);
  fronts.columnStarts = takeInts(size + 1);
  // Last, so that what a symmetric matrix leaves unused can be given back.
  fronts.entries = takeInts(2 * entries + 2);
  return endLayout();
}

/** What a front costs beside its elimination, in the same unit. */
export function frontWork(size: f64, pivots: f64): f64 {
  return eliminationWork(size, pivots) + 6 * size * size + 40 * size * pivots + 1000;
}

/**
 * Numbers the fronts in a postorder that takes the heaviest child first, which keeps few contributions waiting. It leaves
 * each node's front in `leaders`, and returns their number. `scratch` has three words for each node.
 */
export function numberFronts(
  fronts: FrontTree,
  supernodes: Supernodes,
  tree: EliminationTree,
  scratch: Ints,
): i32 {
  const leaders = supernodes.leaders;
  const works = supernodes.amounts;
  const counts = scratch;
  const heaviest = counts.from(tree.size);
  const ends = heaviest.from(tree.size);
  counts.clear(tree.size);
  heaviest.fillWithNone(tree.size);
  memory.fill(changetype<usize>(works), 0, 8 * tree.size);
  for (let node = 0; node < tree.size; node++) {
    if (leaders[node] != node) continue;
    counts[node] += 1;
    works[node] += frontWork(supernodes.pivots[node] + supernodes.borders[node], supernodes.pivots[node]);
    if (tree.parents[node] == NONE) continue;
    const parent = leaders[tree.parents[node]];
    counts[parent] += counts[node];
    works[parent] += works[node];
    if (heaviest[parent] == NONE || works[node] > works[heaviest[parent]]) heaviest[parent] = node;
  }
  // From here on, `leaders` holds fronts for the nodes above the present one, and `ends` is by front.
  for (let node = tree.size - 1, forestEnd = fronts.count; node >= 0; node--) {
    if (leaders[node] != node) {
      heaviest[node] = heaviest[leaders[node]];
      leaders[node] = leaders[leaders[node]];
      continue;
    }
    const above = tree.parents[node];
    const parent = above == NONE ? NONE : leaders[above];
    let first: i32;
    if (parent == NONE) first = forestEnd -= counts[node];
    else if (heaviest[above] == node) first = fronts.front(parent).firstDescendant;
    else ends[parent] = first = ends[parent] - counts[node];
    const index = first + counts[node] - 1;
    const front = fronts.front(index);
    front.pivots = supernodes.pivots[node];
    front.borderSize = supernodes.borders[node];
    front.parent = parent;
    front.firstDescendant = first;
    front.hasOddDepth = parent != NONE && !fronts.front(parent).hasOddDepth;
    ends[index] = index;
    leaders[node] = index;
  }
  return fronts.count;
}

/** Puts the vertices in their final order. `scratch` has four words for each, and lasts through `listBorders`. */
export function placeUnknowns(
  fronts: FrontTree,
  supernodes: Supernodes,
  tree: EliminationTree,
  scratch: Ints,
): void {
  const frontOfVertex = scratch;
  const cursors = frontOfVertex.from(tree.size);
  const sequence = cursors.from(tree.size);
  const marks = sequence.from(tree.size);
  cursors.clear(fronts.count);
  for (let node = 0; node < tree.size; node++) cursors.bump(supernodes.leaders[node]);
  cursors.accumulate(fronts.count);
  for (let node = 0; node < tree.size; node++) {
    frontOfVertex[tree.order[node]] = supernodes.leaders[node];
    sequence[cursors.bump(supernodes.leaders[node])] = tree.order[node];
  }
  for (let index = 0, position = 0, border = fronts.borders; index < fronts.count; index++) {
    const front = fronts.front(index);
    front.firstPivot = position;
    front.border = border;
    front.rowsInParent = border.from(front.borderSize);
    position += front.pivots;
    border = border.from(2 * front.borderSize);
  }
  cursors.clear(fronts.count);
  marks.fillWithNone(fronts.count);
}

/**
 * Gives the unknowns of a range of vertices their positions. Each is in the border of each front on the way up from its
 * earlier neighbours, so taking them in order sorts those. Without `members`, each vertex is one unknown.
 */
export function listBorders(
  fronts: FrontTree,
  graph: Graph,
  memberStarts: Ints,
  members: Ints,
  scratch: Ints,
  first: i32,
  stop: i32,
): void {
  const frontOfVertex = scratch;
  const cursors = frontOfVertex.from(graph.size);
  const sequence = cursors.from(graph.size);
  const marks = sequence.from(graph.size);
  for (let step = first; step < stop; step++) {
    const position = fronts.placed;
    const vertex = sequence[step];
    const own = frontOfVertex[vertex];
    const weight = graph.weights[vertex];
    for (let member = 0; member < weight; member++)
      fronts.rowAt[position + member] = members ? members[memberStarts[vertex] + member] : vertex;
    for (let edge = graph.starts[vertex], end = graph.starts[vertex + 1]; edge < end; edge++) {
      for (let index = frontOfVertex[graph.neighbours[edge]]; index < own && marks[index] != vertex;) {
        const front = fronts.front(index);
        const border = front.border.from(cursors[index]);
        for (let member = 0; member < weight; member++) border[member] = position + member;
        cursors[index] += weight;
        marks[index] = vertex;
        index = front.parent;
      }
    }
    fronts.placed += weight;
  }
}
