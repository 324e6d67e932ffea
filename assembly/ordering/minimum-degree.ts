// Approximate minimum degree (Amestoy, Davis and Duff, 1996), on a quotient graph. A node is a variable until it is
// eliminated, and then an element: the clique of the variables that were its neighbours.

import { Ints } from "../common/ints";
import { beginLayout, endLayout, takeBytes, takeInts } from "../common/layout";
import { Words } from "../common/words";
import { Graph } from "./graph";

const NODE_SHIFT = 5;
/** The stamp of an element that another has absorbed, and of a variable that is gone. */
const DEAD = 0;
/** In `previous`: a variable that is in no degree list, because it is never a pivot. */
const HELD: usize = 1;

/** Lists hold the addresses of nodes rather than their numbers, which saves the inner loops a register. */
@unmanaged
class Node {
  /** A variable's elements and then its variables, or an element's variables. */
  list: Words;
  length: u32;
  elements: u32;
  /** The unknowns that a variable stands for. Negative while it is in the new element, and 0 once it is gone. */
  weight: i32;
  /** Of a variable: a bound on the weight of its neighbours. Of an element: the weight of its variables. */
  degree: i32;
  /** Of an element: the clock, plus the weight of its variables outside the new element. */
  stamp: i32;
  /** In a degree list, or in a hash bucket. */
  next: usize;
  previous: usize;

  @inline static at(address: usize): Node {
    return changetype<Node>(address);
  }

  @inline get address(): u32 {
    return changetype<u32>(this);
  }
}

@unmanaged
export class MinimumDegree {
  size: i32;
  nodes: usize;
  pool: Words;
  poolEnd: usize;
  /** The first unused word of the pool. */
  free: Words;
  /** The first variable of each degree. */
  heads: Words;
  least: i32;
  buckets: Words;
  /** The vertices that were merged into one form a ring. */
  ring: Ints;
  clock: i32;
  totalWeight: i32;
  /** The weight of the variables that are left, and of those that may still be pivots. */
  liveWeight: i32;
  openWeight: i32;
  order: Ints;
  placed: i32;

  @inline node(vertex: i32): Node {
    return Node.at(this.nodes + ((<usize>vertex) << NODE_SHIFT));
  }

  @inline vertexOf(node: Node): i32 {
    return <i32>((node.address - this.nodes) >> NODE_SHIFT);
  }

  @inline link(node: Node): void {
    const first = this.heads[node.degree];
    node.next = first;
    node.previous = 0;
    if (first) Node.at(first).previous = node.address;
    this.heads[node.degree] = node.address;
    if (node.degree < this.least) this.least = node.degree;
  }

  @inline unlink(node: Node): void {
    const next = node.next;
    const previous = node.previous;
    if (previous == HELD) return;
    if (next) Node.at(next).previous = previous;
    if (previous) Node.at(previous).next = next;
    else this.heads[node.degree] = <u32>next;
  }

  /** From now on `gone` is eliminated together with `node`. */
  @inline merge(node: Node, gone: Node): void {
    this.ring.swap(this.vertexOf(node), this.vertexOf(gone));
    gone.weight = 0;
    gone.length = 0;
  }
}

export function layOutMinimumDegree(state: MinimumDegree, size: i32, ends: i32, totalWeight: i32): f64 {
  if (offsetof<Node>() != 1 << NODE_SHIFT) ERROR("a node does not have the size that NODE_SHIFT says");
  beginLayout(state);
  state.size = size;
  state.totalWeight = totalWeight;
  takeBytes(48);
  state.nodes = takeBytes((<u64>size + 1) << NODE_SHIFT) & ~31;
  // The quotient graph never outgrows the graph. The rest is for a new element, and spares most collections.
  const words = ends + ends / 2 + 3 * size + 16;
  state.pool = changetype<Words>(takeInts(words));
  state.poolEnd = state.pool.from(words).address;
  state.heads = changetype<Words>(takeInts(totalWeight + 1));
  state.buckets = changetype<Words>(takeInts(2 * size + 2));
  state.ring = takeInts(size);
  return endLayout();
}

/** A vertex with more neighbours than this would make the ordering quadratic, and would come last anyway. */
export function denseDegree(size: i32): i32 {
  return max(16, <i32>(10 * sqrt<f64>(size)));
}

/** It orders the first `open` vertices, with the dense ones at the end. Any others only count in the degrees. */
export function startMinimumDegree(state: MinimumDegree, graph: Graph, open: i32, order: Ints): void {
  const starts = graph.starts;
  const size = graph.size;
  const dense = denseDegree(size);
  state.order = order;
  state.clock = 2;
  state.heads.fill(0, state.totalWeight + 1);
  state.buckets.fill(0, 2 * size + 2);
  for (let vertex = 0, last = open; vertex < size; vertex++) {
    const isDense = starts[vertex + 1] - starts[vertex] > dense;
    state.node(vertex).weight = isDense ? 0 : graph.weights[vertex];
    state.ring[vertex] = vertex;
    if (isDense && vertex < open) order[--last] = vertex;
  }
  let free = state.pool;
  for (let vertex = 0; vertex < size; vertex++) {
    const node = state.node(vertex);
    let length: u32 = 0;
    let degree = 0;
    for (let edge = starts[vertex], end = node.weight ? starts[vertex + 1] : 0; edge < end; edge++) {
      const other = state.node(graph.neighbours[edge]);
      free[length] = other.address;
      length += <u32>(other.weight != 0);
      degree += other.weight;
    }
    node.list = free;
    node.length = length;
    node.elements = 0;
    node.degree = degree;
    node.stamp = 1;
    node.previous = HELD;
    free = free.from(length);
    state.liveWeight += node.weight;
    if (!node.weight || vertex >= open) continue;
    state.openWeight += node.weight;
    state.link(node);
  }
  state.free = free;
}

/** Moves the lists that are in use to the front of the pool. An odd word marks the start of one meanwhile. */
function collectGarbage(state: MinimumDegree): void {
  for (let vertex = 0; vertex < state.size; vertex++) {
    const node = state.node(vertex);
    if (!node.length) continue;
    const list = node.list;
    node.list = Words.at(list[0]);
    list[0] = node.address | 1;
  }
  let to = state.pool;
  for (let from = to; from.address < state.free.address;) {
    if (!(from[0] & 1)) {
      from = from.from(1);
      continue;
    }
    const node = Node.at(from[0] - 1);
    from[0] = <u32>node.list.address;
    for (let index: u32 = 0; index < node.length; index++) to[index] = from[index];
    node.list = to;
    from = from.from(node.length);
    to = to.from(node.length);
  }
  state.free = to;
}

/** Turns the pivot into an element of all the variables that it reaches, and absorbs its old elements. */
function formElement(state: MinimumDegree, pivot: Node): void {
  if (state.free.from(state.size).address > state.poolEnd) collectGarbage(state);
  const own = pivot.list;
  const elements = pivot.elements;
  const list = elements ? state.free : own;
  let length: u32 = 0;
  let degree = 0;
  for (let source: u32 = 0; source <= elements; source++) {
    let variables = own.from(elements);
    let count = pivot.length - elements;
    if (source < elements) {
      const element = Node.at(own[source]);
      variables = element.list;
      count = element.length;
      element.stamp = DEAD;
      element.length = 0;
    }
    for (let index: u32 = 0; index < count; index++) {
      const node = Node.at(variables[index]);
      const weight = node.weight;
      if (weight <= 0) continue;
      degree += weight;
      node.weight = -weight;
      list[length++] = node.address;
      state.unlink(node);
    }
  }
  if (elements) state.free = list.from(length);
  pivot.list = list;
  pivot.length = length;
  pivot.degree = degree;
}

/** Stamps each element that meets the new one with the weight of its other variables. Returns the largest such stamp. */
function measureElements(pivot: Node, clock: i32): i32 {
  let largest = clock;
  for (let at = pivot.list.address, end = at + 4 * pivot.length; at < end; at += 4) {
    const node = load<Node>(at);
    const negated = node.weight;
    for (let own = node.list.address, last = own + 4 * node.elements; own < last; own += 4) {
      const element = load<Node>(own);
      const stamp = element.stamp;
      if (stamp == DEAD) continue;
      const whole = clock + element.degree;
      element.stamp = select(stamp, whole, stamp >= clock) + negated;
      largest = max(largest, whole);
    }
  }
  return largest;
}

/** Prunes the lists of the new element's variables, bounds their degrees outside it, and sorts them into buckets. */
function updateVariables(state: MinimumDegree, pivot: Node, mask: u32): void {
  const clock = state.clock;
  for (let at = pivot.list.address, end = at + 4 * pivot.length; at < end; at += 4) {
    const node = load<Node>(at);
    const list = node.list.address;
    let from = list;
    let to = list;
    let degree = 0;
    let hash: u32 = 0;
    for (const last = list + 4 * node.elements; from < last; from += 4) {
      const element = load<Node>(from);
      const outside = element.stamp - clock;
      if (outside > 0) {
        degree += outside;
        hash += element.address;
        store<Node>(to, element);
        to += 4;
      } else {
        // It lies within the new element, which absorbs it.
        element.stamp = DEAD;
        element.length = 0;
      }
    }
    const variables = to;
    for (const last = list + 4 * node.length; from < last; from += 4) {
      const other = load<Node>(from);
      const weight = other.weight;
      if (weight <= 0) continue;
      degree += weight;
      hash += other.address;
      store<Node>(to, other);
      to += 4;
    }
    if (to == list && node.previous != HELD) {
      // It has no neighbour outside the new element, so eliminating it now causes no fill.
      pivot.degree += node.weight;
      state.liveWeight += node.weight;
      state.openWeight += node.weight;
      state.merge(pivot, node);
      continue;
    }
    // The pivot, or an element that it absorbed, has left the list, so there is room for the new element in front.
    store<u32>(to, load<u32>(variables));
    store<u32>(variables, load<u32>(list));
    store<Node>(list, pivot);
    node.elements = <u32>((variables - list) >> 2) + 1;
    node.length = <u32>((to - list) >> 2) + 1;
    node.degree = min(node.degree, degree);
    const bucket = (hash >> NODE_SHIFT) & mask;
    node.next = state.buckets[bucket];
    state.buckets[bucket] = node.address;
  }
}

function hasOnlyStamped(node: Node, stamp: i32): bool {
  for (let index: u32 = 1; index < node.length; index++)
    if (Node.at(node.list[index]).stamp != stamp) return false;
  return true;
}

/** Merges the variables of one bucket that have the same list. */
function mergeTwins(state: MinimumDegree, first: usize): void {
  for (let node = Node.at(first); node.address && node.next; node = Node.at(node.next)) {
    let stamp = DEAD;
    for (let before = node; before.next;) {
      const other = Node.at(before.next);
      const alike =
        other.length == node.length &&
        other.elements == node.elements &&
        (other.previous == HELD) == (node.previous == HELD);
      if (alike && stamp == DEAD) {
        stamp = state.clock++;
        for (let index: u32 = 1; index < node.length; index++) Node.at(node.list[index]).stamp = stamp;
      }
      if (alike && hasOnlyStamped(other, stamp)) {
        node.weight += other.weight;
        state.merge(node, other);
        before.next = other.next;
      } else {
        before = other;
      }
    }
  }
}

/** Drops the merged variables from the new element, and puts the others back in the degree lists. */
function finishElement(state: MinimumDegree, pivot: Node): void {
  const list = pivot.list;
  let length: u32 = 0;
  for (let index: u32 = 0, count = pivot.length; index < count; index++) {
    const node = Node.at(list[index]);
    const weight = -node.weight;
    if (!weight) continue;
    node.weight = weight;
    node.degree = min(node.degree + pivot.degree, state.liveWeight) - weight;
    if (node.previous != HELD) state.link(node);
    list[length++] = node.address;
  }
  pivot.length = length;
  pivot.stamp = 1;
}

function eliminate(state: MinimumDegree, pivot: Node): void {
  state.unlink(pivot);
  state.liveWeight -= pivot.weight;
  state.openWeight -= pivot.weight;
  pivot.weight = 0;
  formElement(state, pivot);

  if (state.clock > i32.MAX_VALUE - 2 * state.totalWeight - 2) {
    for (let vertex = 0; vertex < state.size; vertex++)
      state.node(vertex).stamp = min(state.node(vertex).stamp, 1);
    state.clock = 2;
  }
  const largestStamp = measureElements(pivot, state.clock);
  const mask = ((<u32>1) << (32 - clz(pivot.length))) - 1;
  updateVariables(state, pivot, mask);
  state.clock = largestStamp + 1;
  for (let bucket: u32 = 0; bucket <= mask; bucket++) {
    const first = state.buckets[bucket];
    state.buckets[bucket] = 0;
    if (first && Node.at(first).next) mergeTwins(state, first);
  }
  finishElement(state, pivot);

  const vertex = state.vertexOf(pivot);
  state.order[state.placed++] = vertex;
  for (let other = state.ring[vertex]; other != vertex; other = state.ring[other])
    state.order[state.placed++] = other;
}

/** Goes on for about `budget` visits of a variable. Returns whether the order is complete. */
export function continueMinimumDegree(state: MinimumDegree, budget: i32): bool {
  while (state.openWeight > 0 && budget > 0) {
    while (!state.heads[state.least]) state.least++;
    const pivot = Node.at(state.heads[state.least]);
    eliminate(state, pivot);
    budget -= 2 + pivot.length;
  }
  return state.openWeight == 0;
}
