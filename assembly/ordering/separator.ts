// Vertex separators of one graph: a first one by growing a region, and better ones by moves in the manner of
// Fiduccia and Mattheyses.

import { Ints } from "../common/ints";
import { PriorityQueue } from "../common/priority-queue";
import { Graph } from "./graph";

/** The parts are 0 and 1. */
export const SEPARATOR = 2;

/** Neither part may have more than this share of the weight, or the smallest separator would cut off a corner. */
const LARGEST_SHARE: f64 = 0.65;
/** Toward each part. It only bounds the time: two passes in a row without a gain nearly always come first. */
const MAX_PASSES = 10;

/** A division of a graph, and the room to improve it. */
@unmanaged
export class Division {
  parts: Ints;
  /** Of the two parts and the separator. */
  weights: Ints;
  /** The vertices of the separator. */
  members: Ints;
  memberCount: i32;
  /** For each of those, the weight of its neighbours in the part that is shrinking. */
  pulls: Ints;
  queue: PriorityQueue;
  /** The changes of a pass, to be undone: a vertex that left the separator, or the complement of one that entered it. */
  log: Ints;
  seed: u32;

  /** A number below `bound`. */
  @inline random(bound: i32): i32 {
    this.seed = this.seed * 1664525 + 1013904223;
    return <i32>((<u64>this.seed * <u64>bound) >> 32);
  }

  /** Smaller is better. It favours balance a little, as that makes the later separators smaller. */
  get cost(): f64 {
    const weights = this.weights;
    const imbalance = <f64>abs(weights[0] - weights[1]) / <f64>(weights[0] + weights[1] + weights[SEPARATOR]);
    return <f64>weights[SEPARATOR] * (1 + 0.5 * imbalance * imbalance) + imbalance;
  }

  /** Finds the weights and the members from the parts. */
  survey(graph: Graph): void {
    this.weights.clear(3);
    this.memberCount = 0;
    for (let vertex = 0; vertex < graph.size; vertex++) {
      this.weights[this.parts[vertex]] += graph.weights[vertex];
      if (this.parts[vertex] == SEPARATOR) this.members[this.memberCount++] = vertex;
    }
  }
}

function pullOf(graph: Graph, parts: Ints, vertex: i32, part: i32): i32 {
  const neighbours = graph.neighbours;
  const weights = graph.weights;
  let pull = 0;
  for (let edge = graph.starts[vertex], end = graph.starts[vertex + 1]; edge < end; edge++)
    pull += select(weights[neighbours[edge]], 0, parts[neighbours[edge]] == part);
  return pull;
}

/** Takes a vertex from its part into the separator. Its neighbours there no longer pull it in. */
function enterSeparator(graph: Graph, division: Division, vertex: i32): void {
  const parts = division.parts;
  const pulls = division.pulls;
  const queue = division.queue;
  const weights = graph.weights;
  const part = parts[vertex];
  const weight = weights[vertex];
  parts[vertex] = SEPARATOR;
  division.weights[part] -= weight;
  division.weights[SEPARATOR] += weight;
  let pull = 0;
  for (let edge = graph.starts[vertex], end = graph.starts[vertex + 1]; edge < end; edge++) {
    const other = graph.neighbours[edge];
    if (parts[other] == part) {
      pull += weights[other];
    } else if (queue.has(other)) {
      pulls[other] -= weight;
      queue.lower(other, pulls[other] - weights[other]);
    }
  }
  pulls[vertex] = pull;
  queue.lower(vertex, pull - weight);
}

/** Moves vertices of the separator into one part, also uphill, and keeps the best state. Returns whether it improved. */
function pushToward(graph: Graph, division: Division, to: i32): bool {
  const parts = division.parts;
  const totals = division.weights;
  const members = division.members;
  const queue = division.queue;
  const log = division.log;
  const weights = graph.weights;
  const from = 1 - to;
  const limit = <i32>(LARGEST_SHARE * (totals[0] + totals[1] + totals[SEPARATOR]));
  for (let index = 0; index < division.memberCount; index++) {
    const vertex = members[index];
    division.pulls[vertex] = pullOf(graph, parts, vertex, from);
    queue.lower(vertex, division.pulls[vertex] - weights[vertex]);
  }

  // So many moves without a gain can carry the whole separator across a few layers. The limit bounds the time.
  const patience = min(3 * division.memberCount, 300);
  let best = division.cost;
  let logged = 0;
  let kept = 0;
  for (let futile = 0; queue.size > 0 && futile < patience; futile++) {
    const vertex = queue.pop();
    if (totals[to] + weights[vertex] > limit) break;
    parts[vertex] = to;
    totals[to] += weights[vertex];
    totals[SEPARATOR] -= weights[vertex];
    log[logged++] = vertex;
    for (let edge = graph.starts[vertex], end = graph.starts[vertex + 1]; edge < end; edge++) {
      const other = graph.neighbours[edge];
      if (parts[other] != from) continue;
      enterSeparator(graph, division, other);
      log[logged++] = ~other;
    }
    if (division.cost >= best) continue;
    best = division.cost;
    kept = logged;
    futile = -1;
  }
  queue.clear();

  while (logged > kept) {
    const change = log[--logged];
    const vertex = change < 0 ? ~change : change;
    totals[parts[vertex]] -= weights[vertex];
    parts[vertex] = change < 0 ? from : SEPARATOR;
    totals[parts[vertex]] += weights[vertex];
  }
  let count = 0;
  for (let index = 0; index < division.memberCount; index++)
    if (parts[members[index]] == SEPARATOR) members[count++] = members[index];
  for (let index = 0; index < kept; index++)
    if (log[index] < 0 && parts[~log[index]] == SEPARATOR) members[count++] = ~log[index];
  division.memberCount = count;
  return kept > 0;
}

export function improveSeparator(graph: Graph, division: Division): void {
  division.survey(graph);
  let to = <i32>(division.weights[1] < division.weights[0]);
  for (let pass = 0, failures = 0; pass < 2 * MAX_PASSES && failures < 2; pass++, to = 1 - to)
    failures = pushToward(graph, division, to) ? 0 : failures + 1;
}

/** Grows part 0 breadth first from a random vertex, up to half of the weight. Its frontier is the separator. */
export function growSeparator(graph: Graph, division: Division): void {
  const parts = division.parts;
  const waiting = division.log;
  let missing = 0;
  for (let vertex = 0; vertex < graph.size; vertex++) {
    parts[vertex] = 1;
    missing += graph.weights[vertex];
  }
  for (let head = 0, tail = 0, root = division.random(graph.size); missing > 0; head++) {
    if (head == tail) {
      while (parts[root] != 1) root = (root + 1) % graph.size;
      waiting[tail++] = root;
      missing -= graph.weights[root];
    }
    const vertex = waiting[head];
    parts[vertex] = 0;
    missing -= graph.weights[vertex];
    for (let edge = graph.starts[vertex], end = graph.starts[vertex + 1]; edge < end; edge++) {
      const other = graph.neighbours[edge];
      if (parts[other] != 1) continue;
      parts[other] = SEPARATOR;
      missing -= graph.weights[other];
      waiting[tail++] = other;
    }
  }
}
