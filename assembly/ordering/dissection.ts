// Multilevel nested dissection (Karypis and Kumar, 1998). One bisection splits a range of the order into two parts and
// their separator. It shrinks the graph level by level, separates the smallest, and improves that on the way back.

import { Ints, NONE } from "../common/ints";
import { beginLayout, endLayout, takeInts } from "../common/layout";
import { beginPass, Pass, PassKind } from "../common/pass";
import { PriorityQueue } from "../common/priority-queue";
import { Graph } from "./graph";
import { denseDegree } from "./minimum-degree";
import { Division, growSeparator, improveSeparator, SEPARATOR } from "./separator";

/** Shrinking ends here: a smaller graph is too coarse to show where a separator should run. */
const SMALLEST_LEVEL = 60;
/** A level that keeps more of its vertices than this is the last. A star, for one, loses only one vertex a level. */
const STALLED: f64 = 0.9;

@unmanaged
class Level extends Graph {
  /** For each edge end, how many edges of the finest level it stands for. */
  strengths: Ints;
  /** Each vertex's vertex on the next level. */
  merged: Ints;
  finer: Level;
}

enum Phase {
  Extract,
  Shrink,
  Improve,
  Done,
}

@unmanaged
export class Bisection extends Division {
  graph: Graph;
  /** The order so far, and each vertex's place in it. */
  order: Ints;
  places: Ints;
  first: i32;
  size: i32;
  phase: Phase;
  level: Level;
  /** The levels are stacked from here on. */
  free: Ints;
  end: Ints;
  /** Of the two parts, once it is done. */
  counts: Ints;
  spareParts: Ints;
  queueRoom: Ints;
}

/** Starts the order, with dense vertices held back at its end. Returns how many others there are. */
export function startDissection(graph: Graph, order: Ints, places: Ints): i32 {
  const dense = denseDegree(graph.size);
  let count = 0;
  for (let vertex = 0, last = graph.size; vertex < graph.size; vertex++) {
    places[vertex] = graph.starts[vertex + 1] - graph.starts[vertex] > dense ? --last : count++;
    order[places[vertex]] = vertex;
  }
  return count;
}

export function endsInRange(graph: Graph, order: Ints, first: i32, end: i32): i32 {
  let ends = 0;
  for (let place = first; place < end; place++)
    ends += graph.starts[order[place] + 1] - graph.starts[order[place]];
  return ends;
}

export function layOutBisection(
  bisection: Bisection,
  graph: Graph,
  order: Ints,
  places: Ints,
  first: i32,
  size: i32,
  ends: i32,
): f64 {
  beginLayout(bisection);
  bisection.graph = graph;
  bisection.order = order;
  bisection.places = places;
  bisection.first = first;
  bisection.size = size;
  bisection.seed = first * 31 + size;
  bisection.weights = takeInts(3);
  bisection.counts = takeInts(3);
  bisection.parts = takeInts(size);
  bisection.spareParts = takeInts(size);
  bisection.members = takeInts(size);
  bisection.pulls = takeInts(size);
  bisection.log = takeInts(2 * size);
  bisection.queueRoom = takeInts(4 + 3 * size);
  // Room for the levels of a usual graph. One whose edges hardly merge stops shrinking sooner.
  bisection.free = takeInts(9 * size + 1024);
  for (let share = 0; share < 8; share++) takeInts(ends);
  bisection.end = takeInts(0);
  return endLayout();
}

/** Opens a level with room for `ends` edge ends. Its strengths go last, so that `closeLevel` can move them down. */
function openLevel(bisection: Bisection, size: i32, ends: i32): Level {
  const level = changetype<Level>(bisection.free);
  level.size = size;
  level.starts = bisection.free.from(<i32>offsetof<Level>() / 4);
  level.weights = level.starts.from(size + 1);
  level.merged = level.weights.from(size);
  level.neighbours = level.merged.from(size);
  level.strengths = level.neighbours.from(ends + 1);
  level.finer = bisection.level;
  return level;
}

function closeLevel(bisection: Bisection, level: Level, ends: i32): void {
  level.starts[level.size] = ends;
  level.neighbours.from(ends).copyFrom(level.strengths, ends);
  level.strengths = level.neighbours.from(ends);
  bisection.free = level.strengths.from(ends);
  bisection.level = level;
}

/** Other bisections run at the same time, but they change only places outside this range. */
function extract(bisection: Bisection): void {
  const graph = bisection.graph;
  const places = bisection.places;
  const first = bisection.first;
  const size = bisection.size;
  const level = openLevel(bisection, size, endsInRange(graph, bisection.order, first, first + size));
  const neighbours = level.neighbours;
  let ends = 0;
  for (let own = 0; own < size; own++) {
    const vertex = bisection.order[first + own];
    level.starts[own] = ends;
    level.weights[own] = graph.weights[vertex];
    for (let edge = graph.starts[vertex], end = graph.starts[vertex + 1]; edge < end; edge++) {
      const other = places[graph.neighbours[edge]] - first;
      neighbours[ends] = other;
      ends += <i32>(<u32>other < <u32>size);
    }
  }
  for (let edge = 0; edge < ends; edge++) level.strengths[edge] = 1;
  closeLevel(bisection, level, ends);
  bisection.queue = PriorityQueue.within(bisection.queueRoom, size);
}

/** Pairs each vertex with the free neighbour that it is tied to most, or with itself. Returns the number of pairs. */
function matchVertices(level: Level, partners: Ints): i32 {
  const size = level.size;
  const neighbours = level.neighbours;
  const strengths = level.strengths;
  partners.fillWithNone(size);
  let pairs = 0;
  // In their own order, which reads memory in streams, and has given separators as small as a random one.
  for (let vertex = 0; vertex < size; vertex++) {
    if (partners[vertex] != NONE) continue;
    let partner = vertex;
    for (let edge = level.starts[vertex], end = level.starts[vertex + 1], strongest = 0; edge < end; edge++) {
      const other = neighbours[edge];
      const better = (<i32>(strengths[edge] > strongest)) & (<i32>(partners[other] == NONE));
      strongest = select(strengths[edge], strongest, better);
      partner = select(other, partner, better);
    }
    partners[vertex] = partner;
    partners[partner] = vertex;
    pairs++;
  }
  return pairs;
}

/** Adds a level with about half of the vertices. Returns whether that was possible. */
function shrink(bisection: Bisection): bool {
  const fine = bisection.level;
  const fineEnds = fine.starts[fine.size];
  const words = <u32>((bisection.end.address - bisection.free.address) >> 2);
  if (fine.size <= SMALLEST_LEVEL || words < <u32>(2 * fineEnds + 3 * fine.size + 16)) return false;
  const partners = bisection.pulls;
  const size = matchVertices(fine, partners);
  if (size > STALLED * fine.size) return false;
  const merged = fine.merged;
  for (let vertex = 0, next = 0; vertex < fine.size; vertex++)
    merged[vertex] = partners[vertex] < vertex ? merged[partners[vertex]] : next++;

  const level = openLevel(bisection, size, fineEnds);
  const neighbours = level.neighbours;
  const strengths = level.strengths;
  const slots = bisection.members;
  slots.fillWithNone(size);
  let ends = 0;
  for (let vertex = 0; vertex < fine.size; vertex++) {
    const partner = partners[vertex];
    if (partner < vertex) continue;
    const own = merged[vertex];
    const start = ends;
    level.starts[own] = start;
    level.weights[own] = fine.weights[vertex] + (partner == vertex ? 0 : fine.weights[partner]);
    for (let member = vertex; member != NONE; member = member == partner ? NONE : partner) {
      for (let edge = fine.starts[member], end = fine.starts[member + 1]; edge < end; edge++) {
        const other = merged[fine.neighbours[edge]];
        if (other == own) continue;
        const isNew = slots[other] < start;
        const slot = select(ends, slots[other], isNew);
        strengths[ends] = 0;
        strengths[slot] += fine.strengths[edge];
        neighbours[slot] = other;
        slots[other] = slot;
        ends += <i32>isNew;
      }
    }
  }
  closeLevel(bisection, level, ends);
  return true;
}

function improveOnFiner(bisection: Bisection): void {
  const level = bisection.level.finer;
  const coarseParts = bisection.parts;
  bisection.parts = bisection.spareParts;
  bisection.spareParts = coarseParts;
  bisection.level = level;
  for (let vertex = 0; vertex < level.size; vertex++)
    bisection.parts[vertex] = coarseParts[level.merged[vertex]];
  improveSeparator(level, bisection);
}

/** Sorts the range into the first part, the second, and the separator. */
function rearrange(bisection: Bisection): void {
  const parts = bisection.parts;
  const next = bisection.weights;
  const vertices = bisection.members;
  bisection.counts.clear(SEPARATOR + 1);
  for (let own = 0; own < bisection.size; own++) bisection.counts.bump(parts[own]);
  next.copyFrom(bisection.counts, 3);
  next.accumulate(3);
  vertices.copyFrom(bisection.order.from(bisection.first), bisection.size);
  for (let own = 0; own < bisection.size; own++) {
    const place = bisection.first + next.bump(parts[own]);
    bisection.order[place] = vertices[own];
    bisection.places[vertices[own]] = place;
  }
}

function takeStep(bisection: Bisection): Phase {
  switch (bisection.phase) {
    case Phase.Extract:
      extract(bisection);
      return Phase.Shrink;
    case Phase.Shrink:
      if (shrink(bisection)) return Phase.Shrink;
      growSeparator(bisection.level, bisection);
      improveSeparator(bisection.level, bisection);
      return Phase.Improve;
    case Phase.Improve:
      if (changetype<usize>(bisection.level.finer)) {
        improveOnFiner(bisection);
        return Phase.Improve;
      }
      rearrange(bisection);
      return Phase.Done;
    case Phase.Done:
      break;
  }
  return Phase.Done;
}

/** The vertices in a part, or NONE while the bisection is not done. */
export function sizeOfPart(bisection: Bisection, part: i32): i32 {
  return bisection.phase == Phase.Done ? bisection.counts[part] : NONE;
}

/** Each chunk takes one bisection on, through levels with about `budget` edge ends together. */
@unmanaged
export class BisectPass extends Pass {
  bisections: Ints;
  budget: i32;
}

export function describeBisections(pass: BisectPass, bisections: Ints, count: i32, budget: i32): void {
  beginPass(pass, PassKind.Bisect, true, count);
  pass.bisections = bisections;
  pass.budget = budget;
}

export function continueBisection(pass: BisectPass, chunk: u32): void {
  const bisection = changetype<Bisection>(pass.bisections[chunk]);
  for (let budget = pass.budget; budget > 0 && bisection.phase != Phase.Done;) {
    bisection.phase = takeStep(bisection);
    budget -= bisection.level.starts[bisection.level.size] + bisection.level.size;
  }
}
