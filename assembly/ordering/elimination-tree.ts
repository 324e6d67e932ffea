// What an order implies, without forming the factor: its elimination tree (Liu, 1990) and the length of each of its
// columns (Gilbert, Ng and Peyton, 1994).

import { Ints, NONE } from "../common/ints";
import { beginLayout, endLayout, takeInts } from "../common/layout";
import { Graph } from "./graph";

/** A node of the tree is a place in the order. Once the tree is built, each node comes right after its descendants. */
@unmanaged
export class EliminationTree {
  size: i32;
  /** The vertex at each node, and the node of each vertex. */
  order: Ints;
  nodeOf: Ints;
  parents: Ints;
  /** The rows in the first of a node's columns of L, the diagonal included. */
  heights: Ints;
}

export function layOutEliminationTree(tree: EliminationTree, size: i32): f64 {
  beginLayout(tree);
  tree.size = size;
  tree.order = takeInts(size);
  tree.nodeOf = takeInts(size);
  tree.parents = takeInts(size);
  tree.heights = takeInts(size);
  return endLayout();
}

/** Finds parents for a range of places in an order. `scratch` has three words for each vertex, and lasts until `numberNodes`. */
export function findParents(
  tree: EliminationTree,
  graph: Graph,
  order: Ints,
  scratch: Ints,
  first: i32,
  stop: i32,
): void {
  const size = tree.size;
  const places = tree.nodeOf;
  const neighbours = graph.neighbours;
  const parents = scratch;
  const shortcuts = parents.from(size);
  for (let place = 0; !first && place < size; place++) places[order[place]] = place;
  for (let place = first; place < stop; place++) {
    parents[place] = NONE;
    shortcuts[place] = place;
    for (let edge = graph.starts[order[place]], end = graph.starts[order[place] + 1]; edge < end; edge++) {
      for (let node = places[neighbours[edge]]; node < place;) {
        const above = shortcuts[node];
        shortcuts[node] = place;
        if (above == node) parents[node] = place;
        node = above == node ? place : above;
      }
    }
  }
}

/** A postorder with no search: from the top down, each subtree takes the last free stretch of its parent's. */
export function numberNodes(tree: EliminationTree, order: Ints, scratch: Ints): void {
  const size = tree.size;
  const parents = scratch;
  const sizes = parents.from(size);
  const nodes = sizes.from(size);
  sizes.clear(size);
  for (let place = 0; place < size; place++) {
    sizes[place] += 1;
    if (parents[place] != NONE) sizes[parents[place]] += sizes[place];
  }
  const ends = sizes;
  for (let place = size - 1, forestEnd = size; place >= 0; place--) {
    const parent = parents[place];
    const node = (parent == NONE ? forestEnd : ends[parent]) - 1;
    if (parent == NONE) forestEnd -= sizes[place];
    else ends[parent] -= sizes[place];
    ends[place] = node;
    nodes[place] = node;
    tree.order[node] = order[place];
    tree.nodeOf[order[place]] = node;
    tree.parents[node] = parent == NONE ? NONE : nodes[parent];
  }
}

/**
 * Row i of L is a subtree with its root at i. It adds its weight at each of its leaves, and takes it off where the paths
 * from two successive leaves meet and above its root. The sum over a node's descendants is then the node's height.
 * It takes a range of nodes. `scratch` has three words for each vertex, and lasts from one range to the next.
 */
export function countColumns(
  tree: EliminationTree,
  graph: Graph,
  scratch: Ints,
  start: i32,
  stop: i32,
): void {
  const size = tree.size;
  const parents = tree.parents;
  const heights = tree.heights;
  const nodeOf = tree.nodeOf;
  const firstDescendants = scratch;
  const lastSeen = firstDescendants.from(size);
  const sets = lastSeen.from(size);
  if (!start) {
    scratch.fillWithNone(3 * size);
    heights.clear(size);
  }
  for (let node = start; node < stop; node++) {
    const vertex = tree.order[node];
    const parent = parents[node];
    if (firstDescendants[node] == NONE) {
      firstDescendants[node] = node;
      heights[node] += graph.weights[vertex];
    }
    const first = firstDescendants[node];
    let height = heights[node];
    for (let edge = graph.starts[vertex], end = graph.starts[vertex + 1]; edge < end; edge++) {
      const row = nodeOf[graph.neighbours[edge]];
      if (row < node) continue;
      const previous = lastSeen[row];
      lastSeen[row] = node;
      if (previous >= first) continue;
      const weight = graph.weights[graph.neighbours[edge]];
      height += weight;
      if (previous == NONE) continue;
      let meeting = previous;
      for (let above = sets[meeting]; above != NONE; above = sets[meeting]) {
        if (sets[above] != NONE) sets[meeting] = above = sets[above];
        meeting = above;
      }
      heights[meeting] -= weight;
    }
    heights[node] = height;
    if (parent == NONE) continue;
    heights[parent] += height - graph.weights[vertex];
    sets[node] = parent;
    if (firstDescendants[parent] == NONE) firstDescendants[parent] = first;
  }
}

/** The entries of `columns` successive columns of a triangle, the first of which has `height`. */
export function trapezoid(height: f64, columns: f64): f64 {
  return columns * (height - (columns - 1) / 2);
}

/** The floating-point operations that it takes to eliminate them from a symmetric matrix. */
export function eliminationWork(height: f64, columns: f64): f64 {
  return columns * (height * (height - columns) + (columns * columns) / 3);
}

/** Of a symmetric factorization: its entries, or else its operations. */
export function predictFactor(tree: EliminationTree, graph: Graph, entries: bool): f64 {
  let total: f64 = 0;
  for (let node = 0; node < tree.size; node++) {
    const columns = graph.weights[tree.order[node]];
    total += entries ? trapezoid(tree.heights[node], columns) : eliminationWork(tree.heights[node], columns);
  }
  return total;
}

/** The order of the unknowns themselves. Without `members`, each vertex is one. */
export function listUnknowns(tree: EliminationTree, memberStarts: Ints, members: Ints, order: Ints): void {
  if (!members) return order.copyFrom(tree.order, tree.size);
  for (let node = 0, count = 0; node < tree.size; node++) {
    const vertex = tree.order[node];
    for (let member = memberStarts[vertex]; member < memberStarts[vertex + 1]; member++)
      order[count++] = members[member];
  }
}
