import fc from "fast-check";
import { expect, test } from "vitest";
import { Heap } from "../../src/cpu/heap.js";

test("blocks never overlap, and all that is freed is used again", () => {
  const steps = fc.array(fc.tuple(fc.constantFrom("allocate", "allocate", "free"), fc.nat(100_000)), {
    maxLength: 60,
    size: "max",
  });
  const heap = new Heap(false);
  const idle = heap.used;
  const start = heap.allocate(1);
  heap.free(start);
  fc.assert(
    fc.property(steps, (actions) => {
      const live = [];
      for (const [action, number] of actions) {
        const block = live[number % live.length];
        if (action === "allocate") live.push({ address: heap.allocate(number), size: number });
        else if (action === "free" && block) heap.free(live.splice(live.indexOf(block), 1)[0].address);
        live.sort((a, b) => a.address - b.address);
        expect(
          live.every(
            ({ address, size }, index) => address + size <= (live[index + 1]?.address ?? heap.bytes),
          ),
        ).toBe(true);
      }
      for (const { address } of live) heap.free(address);
      expect(heap.used).toBe(idle);
      expect(heap.allocate(2 ** 23)).toBe(start);
      heap.free(start);
    }),
    { seed: 3 },
  );
});

test("a block beyond the memory is refused, and the heap goes on", () => {
  const heap = new Heap(true);
  expect(() => heap.allocate(2 ** 32)).toThrow(expect.objectContaining({ code: "out-of-memory" }));
  expect(heap.allocate(100)).toBeGreaterThan(0);
});

test("a foreign or a double free is refused, and a freed block is poisoned", () => {
  const heap = new Heap(false);
  const [block, neighbour] = [heap.allocate(128), heap.allocate(8)];
  heap.doubles(block, 17).fill(1);
  expect(() => heap.free(block + 64)).toThrow(/never allocated/);
  heap.free(block);
  expect(() => heap.free(block)).toThrow(/already free/);
  expect([...heap.doubles(block, 16), ...heap.doubles(neighbour, 1)]).toEqual([...Array(16).fill(NaN), 1]);
});

test("the memory grows by a share of its size, and can still be filled to its limit", () => {
  const heap = new Heap(false);
  const sizes = new Set();
  for (let block = 0; block < 4095; block++) {
    heap.allocate(2 ** 20);
    sizes.add(heap.bytes);
    expect(heap.bytes).toBeLessThan(1.3 * heap.used);
  }
  expect(sizes.size).toBeLessThan(40);
});
