// Orders the parts that nested dissection has left whole. No edge joins two of them, so each gets a minimum degree of its own,
// on a small graph: its vertices, and their halo in the separators around it (Pellegrini, Roman and Amestoy, 2000).

import { Ints } from "../common/ints";
import { beginLayout, endLayout, takeBytes, takeInts } from "../common/layout";
import { Graph, layOutGraph } from "./graph";
import {
  continueMinimumDegree,
  layOutMinimumDegree,
  MinimumDegree,
  startMinimumDegree,
} from "./minimum-degree";

/** One thread's room. */
@unmanaged
export class LeafRoom {
  /** The whole graph's vertex for each of the leaf's, and the reverse. An old number in `locals` fails that round trip. */
  vertices: Ints;
  locals: Ints;
  count: i32;
  order: Ints;
  graph: Graph;
  state: MinimumDegree;

  @inline localOf(vertex: i32): i32 {
    const local = this.locals[vertex];
    if (<u32>local < <u32>this.count && this.vertices[local] == vertex) return local;
    this.vertices[this.count] = vertex;
    return (this.locals[vertex] = this.count++);
  }
}

/** For leaves of up to `size` vertices with `ends` edge ends, in a graph whose vertices weigh `unknowns` together. */
export function layOutLeafRoom(room: LeafRoom, whole: Graph, unknowns: i32, size: i32, ends: i32): f64 {
  const withHalo = min(size + ends, whole.size);
  const graphBytes = layOutGraph(changetype<Graph>(room), withHalo, 2 * ends);
  const stateBytes = layOutMinimumDegree(changetype<MinimumDegree>(room), withHalo, 2 * ends, unknowns);
  beginLayout(room);
  room.vertices = takeInts(withHalo);
  room.locals = takeInts(whole.size);
  room.order = takeInts(size);
  room.graph = changetype<Graph>(takeBytes(<u64>graphBytes));
  room.state = changetype<MinimumDegree>(takeBytes(<u64>stateBytes));
  return endLayout();
}

/** Fills the room's graph, with the halo behind the leaf's own vertices. It leaves out the edges within the halo. */
function extractWithHalo(room: LeafRoom, whole: Graph, own: Ints, size: i32): void {
  room.count = 0;
  let ends = 0;
  for (let local = 0; local < size; local++) {
    room.localOf(own[local]);
    ends += whole.starts[own[local] + 1] - whole.starts[own[local]];
  }
  const graph = room.graph;
  layOutGraph(graph, min(size + ends, whole.size), 2 * ends);
  const neighbours = graph.neighbours;
  // One place further on, so that advancing each of the halo's starts leaves the final starts behind.
  const next = graph.starts.from(1);
  graph.starts.clear(graph.size + 1);
  for (let local = 0, slot = 0; local < size; local++) {
    for (let edge = whole.starts[own[local]], end = whole.starts[own[local] + 1]; edge < end; edge++) {
      const other = room.localOf(whole.neighbours[edge]);
      neighbours[slot++] = other;
      next[other] += <i32>(other >= size);
    }
    next[local] = slot;
  }
  graph.size = room.count;
  next.from(size).accumulate(graph.size - size);
  for (let local = 0; local < size; local++)
    for (let edge = graph.starts[local], end = next[local]; edge < end; edge++)
      if (neighbours[edge] >= size) neighbours[ends + next.bump(neighbours[edge])] = local;
  for (let local = size; local < graph.size; local++) next[local] += ends;
  for (let local = 0; local < graph.size; local++) graph.weights[local] = whole.weights[room.vertices[local]];
}

function orderLeaf(room: LeafRoom, whole: Graph, own: Ints, size: i32): void {
  extractWithHalo(room, whole, own, size);
  const graph = room.graph;
  let weight = 0;
  for (let local = 0; local < graph.size; local++) weight += graph.weights[local];
  layOutMinimumDegree(room.state, graph.size, graph.starts[graph.size], weight);
  startMinimumDegree(room.state, graph, size, room.order);
  while (!continueMinimumDegree(room.state, i32.MAX_VALUE));
  for (let place = 0; place < size; place++) own[place] = room.vertices[room.order[place]];
}

/** Rearranges a range of leaves within `order`. Each has two words in `leaves`: its first place, and its size. */
export function orderLeaves(
  room: LeafRoom,
  whole: Graph,
  order: Ints,
  leaves: Ints,
  first: i32,
  end: i32,
): void {
  for (let leaf = first; leaf < end; leaf++)
    orderLeaf(room, whole, order.from(leaves[2 * leaf]), leaves[2 * leaf + 1]);
}
