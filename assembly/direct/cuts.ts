// Cuts a tree of fronts into ranges that threads can take at the same time.

import { Doubles } from "../common/doubles";
import { Ints, NONE } from "../common/ints";
import { FrontTree, frontWork } from "./front-tree";

/**
 * Cuts the fronts into pieces of about `target` work, so that many do not depend on each other, and returns their number.
 * It lists where each ends. `works` is room for a number for each front.
 */
export function cutIntoPieces(tree: FrontTree, target: f64, works: Doubles, ends: Ints): i32 {
  // The work before each front, so that a subtree's is a difference.
  works[0] = 0;
  for (let index = 0; index < tree.count; index++) {
    const front = tree.front(index);
    works[index + 1] = works[index] + frontWork(front.pivots + front.borderSize, front.pivots);
  }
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

/** The first front beyond a piece that needs one of its fronts from `first` on, by that front's number; or NONE. */
export function nextExporter(tree: FrontTree, first: i32, end: i32): i32 {
  while (first < end && tree.front(first).parent < end) first++;
  return first < end ? first : NONE;
}

export function parentOfFront(tree: FrontTree, index: i32): i32 {
  return tree.front(index).parent;
}
