import { Ints, NONE } from "./ints";

/** A binary heap of items from 0 to some bound, whose keys may change. The least key is on top. */
@unmanaged
export class PriorityQueue {
  size: i32;
  items: Ints;
  keys: Ints;
  /** Of each item in the heap, or NONE. */
  places: Ints;

  /** Makes an empty queue in `room`, which has 4 + 3·bound words. */
  static within(room: Ints, bound: i32): PriorityQueue {
    const queue = changetype<PriorityQueue>(room);
    queue.size = 0;
    queue.items = room.from(4);
    queue.keys = queue.items.from(bound);
    queue.places = queue.keys.from(bound);
    queue.places.fillWithNone(bound);
    return queue;
  }

  @inline get leastKey(): i32 {
    return this.keys[0];
  }

  @inline has(item: i32): bool {
    return this.places[item] != NONE;
  }

  /** Adds the item, or lowers its key. */
  lower(item: i32, key: i32): void {
    const items = this.items;
    const keys = this.keys;
    const places = this.places;
    let place = places[item];
    if (place == NONE) place = this.size++;
    while (place > 0) {
      const above = (place - 1) >> 1;
      if (keys[above] <= key) break;
      keys[place] = keys[above];
      items[place] = items[above];
      places[items[place]] = place;
      place = above;
    }
    keys[place] = key;
    items[place] = item;
    places[item] = place;
  }

  /** Raises the key of an item in the heap. */
  raise(item: i32, key: i32): void {
    const items = this.items;
    const keys = this.keys;
    const places = this.places;
    const size = this.size;
    let place = places[item];
    for (let below = 2 * place + 1; below < size; below = 2 * place + 1) {
      below += (<i32>(below + 1 < size)) & (<i32>(keys[below + 1] < keys[below]));
      if (keys[below] >= key) break;
      keys[place] = keys[below];
      items[place] = items[below];
      places[items[place]] = place;
      place = below;
    }
    keys[place] = key;
    items[place] = item;
    places[item] = place;
  }

  pop(): i32 {
    const top = this.items[0];
    const last = --this.size;
    this.places[this.items[last]] = 0;
    if (last > 0) this.raise(this.items[last], this.keys[last]);
    this.places[top] = NONE;
    return top;
  }

  clear(): void {
    while (this.size > 0) this.places[this.items[--this.size]] = NONE;
  }
}
