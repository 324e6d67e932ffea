// Aggregates for a graph that is no mesh (after Koutis, Miller and Tolliver). Each node points along its heaviest tie, and
// the trees that this makes are the aggregates. So no heavy tie is cut while a light one holds, whatever the weights.

import { Doubles } from "../common/doubles";
import { Range } from "../common/ranges";
import { Matrix } from "../common/records";
import { Words } from "../common/words";
import { isDominant, NONE } from "./aggregation";

/** Where the weights rise along a path, its tree would be as long as the path. So a branch is cut beyond this depth. */
const DEEPEST: u32 = 3;
/** The depth of a node on the path that is being followed. */
const ON_PATH: u32 = NONE - 1;

/** Decides between equal ties, in the same way from both ends. Their order in the row would make long chains. */
function lotOf(one: u32, other: u32): u32 {
  const mixed = (one ^ other) * 0x9e3779b1 + (one + other);
  return (mixed ^ (mixed >> 15)) * 0x85ebca6b;
}

/** A node that the smoother solves alone gets no parent. */
export function chooseParents(graph: Matrix, inverses: Doubles, parents: Words, first: u32, last: u32): void {
  if (Range.isLong(first, last)) {
    chooseParents(graph, inverses, parents, first, Range.middle(first, last));
    return chooseParents(graph, inverses, parents, Range.middle(first, last), last);
  }
  for (let node = first; node < last; node++) {
    let parent = NONE;
    let heaviest: f64 = 0;
    for (let entry = graph.start(node), end = graph.start(node + 1); entry < end; entry++) {
      const other = Words.at(graph.colIdx)[entry];
      const weight = abs(Doubles.at(graph.values)[entry]);
      if (other == node || weight == 0 || weight < heaviest) continue;
      if (weight == heaviest && lotOf(node, other) <= lotOf(node, parent)) continue;
      heaviest = weight;
      parent = other;
    }
    parents[node] = isDominant(graph, node, inverses) ? NONE : parent;
  }
}

/** Gives each node that has a parent an aggregate, and returns their number. `depths` and `path` are scratch. */
export function numberTrees(parents: Words, nodes: u32, depths: Words, path: Words, ids: Words): u32 {
  let count: u32 = 0;
  depths.fill(0xff, nodes);
  ids.fill(0xff, nodes);
  for (let start: u32 = 0; start < nodes; start++) {
    let length: u32 = 0;
    for (let node = start; depths[node] == NONE && parents[node] != NONE; node = parents[node]) {
      depths[node] = ON_PATH;
      path[length++] = node;
    }
    while (length > 0) {
      const node = path[--length];
      const parent = parents[node];
      // A parent that is on the path, or has no aggregate, counts as too deep.
      const joins = depths[parent] < DEEPEST;
      depths[node] = joins ? depths[parent] + 1 : 0;
      ids[node] = joins ? ids[parent] : count++;
    }
  }
  return count;
}
