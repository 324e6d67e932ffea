// Cuts a tree of fronts into ranges that threads can take at the same time.

import { Doubles } from "../common/doubles";
import { Ints, NONE } from "../common/ints";
import { trapezoid } from "../ordering/elimination-tree";
import { FrontTree, frontWork } from "./front-tree";

/**
 * Cuts the fronts into ranges of about `target` work, so that many do not depend on each other, and returns their number.
 * It lists where each ends. `works` has the work before each front, so that a subtree's is a difference.
 */
function cut(tree: FrontTree, target: f64, works: Doubles, ends: Ints): i32 {
  let pieces = 0;
  let start = 0;
  let waits = false;
  for (let index = 0; index < tree.count; index++) {
    const front = tree.front(index);
    const parent = front.parent;
    const isHeavy = works[index + 1] - works[front.firstDescendant] > target;
    const isUnderHeavy =
      parent == NONE || works[parent + 1] - works[tree.front(parent).firstDescendant] > target;
    if (!isUnderHeavy) continue;
    // What is to be added: one front of the heavy top of the tree, or a whole light subtree.
    const first = isHeavy ? index : front.firstDescendant;
    const work = works[index + 1] - works[first];
    const opensBranch = !isHeavy && parent != NONE && tree.front(parent).firstDescendant == first;
    const mustCut = isHeavy
      ? !waits && works[first] - works[start] > target / 8
      : waits && (opensBranch || work > target / 8);
    if (first > start && (mustCut || works[index + 1] - works[start] > target)) {
      ends[pieces++] = start = first;
      waits = false;
    }
    waits = waits || isHeavy;
  }
  ends[pieces++] = tree.count;
  return pieces;
}

/** For a factorization. `works` is room for a number for each front, and one more. */
export function cutIntoPieces(tree: FrontTree, target: f64, works: Doubles, ends: Ints): i32 {
  works[0] = 0;
  for (let index = 0; index < tree.count; index++) {
    const front = tree.front(index);
    works[index + 1] = works[index] + frontWork(front.pivots + front.borderSize, front.pivots);
  }
  return cut(tree, target, works, ends);
}

/** For a substitution, into legs of about `target` entries. It keeps them in the tree, and takes the same room. */
export function cutIntoLegs(tree: FrontTree, target: f64, works: Doubles, ends: Ints): i32 {
  works[0] = 0;
  for (let index = 0; index < tree.count; index++) {
    const front = tree.front(index);
    works[index + 1] = works[index] + trapezoid(front.pivots + front.borderSize, front.pivots);
  }
  tree.legCount = cut(tree, target, works, ends);
  for (let own = tree.legCount - 1; own >= 0; own--) {
    const leg = tree.leg(own);
    leg.end = ends[own];
    leg.imports = leg.exports = 0;
    for (let index = own ? ends[own - 1] : 0; index < leg.end; index++) {
      const front = tree.front(index);
      front.leg = own;
      if (front.parent < leg.end) continue;
      leg.exports++;
      tree.leg(tree.front(front.parent).leg).imports++;
    }
  }
  return tree.legCount;
}

/** The first front beyond a piece that needs one of its fronts from `first` on, by that front's number; or NONE. */
export function nextExporter(tree: FrontTree, first: i32, end: i32): i32 {
  while (first < end && tree.front(first).parent < end) first++;
  return first < end ? first : NONE;
}

export function parentOfFront(tree: FrontTree, index: i32): i32 {
  return tree.front(index).parent;
}
