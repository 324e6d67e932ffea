// Unknowns that are to be eliminated together become one vertex. That also makes the graph smaller.

import { Ints, NONE } from "../common/ints";
import { Graph } from "./graph";

function scrambled(vertex: i32): i32 {
  const mixed = (vertex + 1) * 0x2c1b3c6d;
  return mixed ^ (mixed >>> 15);
}

/**
 * Gives vertices with the same neighbours, such as the unknowns of one node of a mesh, the same group. Returns the
 * number of groups. `scratch` has two words for each vertex.
 */
export function groupTwins(graph: Graph, groupOf: Ints, scratch: Ints): i32 {
  const starts = graph.starts;
  const neighbours = graph.neighbours;
  const size = graph.size;
  const hashes = scratch;
  const marks = scratch.from(size);
  for (let vertex = 0; vertex < size; vertex++) {
    let hash = scrambled(vertex);
    for (let edge = starts[vertex], end = starts[vertex + 1]; edge < end; edge++)
      hash += scrambled(neighbours[edge]);
    hashes[vertex] = hash;
  }
  groupOf.fillWithNone(size);
  marks.fillWithNone(size);
  let groups = 0;
  for (let vertex = 0; vertex < size; vertex++) {
    if (groupOf[vertex] != NONE) continue;
    groupOf[vertex] = groups++;
    const start = starts[vertex];
    const end = starts[vertex + 1];
    const hash = hashes[vertex];
    for (let edge = start; edge < end; edge++) {
      const other = neighbours[edge];
      if (hashes[other] != hash || groupOf[other] != NONE || starts[other + 1] - starts[other] != end - start)
        continue;
      if (marks[vertex] != vertex) {
        marks[vertex] = vertex;
        for (let own = start; own < end; own++) marks[neighbours[own]] = vertex;
      }
      let theirs = starts[other];
      const last = starts[other + 1];
      while (theirs < last && marks[neighbours[theirs]] == vertex) theirs++;
      if (theirs == last) groupOf[other] = groupOf[vertex];
    }
  }
  return groups;
}

/** Lists the members of each group, in their order. `starts` has a word for each group, and one more. */
export function listMembers(groupOf: Ints, count: i32, groups: i32, starts: Ints, members: Ints): void {
  const next = starts.from(1);
  starts.clear(groups + 1);
  for (let member = 0; member < count; member++) next.bump(groupOf[member]);
  next.accumulate(groups);
  for (let member = 0; member < count; member++) members[next.bump(groupOf[member])] = member;
}

/** Fills `quotient`, the graph between the groups, and returns its number of edge ends. */
export function mergeGroups(
  graph: Graph,
  groupOf: Ints,
  memberStarts: Ints,
  members: Ints,
  areTwins: bool,
  quotient: Graph,
  marks: Ints,
): i32 {
  const starts = graph.starts;
  const neighbours = graph.neighbours;
  const merged = quotient.neighbours;
  marks.fillWithNone(quotient.size);
  let ends = 0;
  for (let group = 0; group < quotient.size; group++) {
    const first = memberStarts[group];
    quotient.starts[group] = ends;
    quotient.weights[group] = memberStarts[group + 1] - first;
    marks[group] = group;
    for (let member = first, last = areTwins ? first + 1 : memberStarts[group + 1]; member < last; member++) {
      for (let edge = starts[members[member]], end = starts[members[member] + 1]; edge < end; edge++) {
        const other = groupOf[neighbours[edge]];
        merged[ends] = other;
        ends += <i32>(marks[other] != group);
        marks[other] = group;
      }
    }
  }
  quotient.starts[quotient.size] = ends;
  return ends;
}
