import { FIRST_FREE_ADDRESS, SCRATCH_BYTES } from "../../assembly/protocol.js";
import { disposedError, SegsumError } from "../errors.js";
import type { Floats, Precision } from "../matrix/floats.js";
import { reclaim } from "../platform/reclaim.js";
import { offset, type Address } from "./address.js";
import { compile, unsupportedWasm, type EmbeddedModule } from "./compile.js";
import { Instances } from "./instances.js";

const PAGE = 65536;
const ALIGNMENT = 64;
/** The memory grows by this share at least, since V8 answers each growth of a large one with a full collection. */
const GROWTH = 1 / 4;
/** The last page stays unused: kernels may load a vector that starts inside a block and reaches beyond it. */
export const MAX_BYTES = 2 ** 32 - PAGE;

/** An engine's own records and scratch areas take a good part of this. */
export const LEAST_MAX_BYTES = 2 ** 22;

function createMemory(shared: boolean, maxBytes: number): { memory: WebAssembly.Memory; limit: number } {
  // iOS refuses a large maximum, so ask for less until one is granted.
  for (let maximum = Math.min(Math.floor(maxBytes / PAGE), 65536); ; maximum = Math.floor(maximum / 2)) {
    try {
      const memory = new WebAssembly.Memory({ initial: 1, maximum, shared });
      return { memory, limit: Math.min(maximum * PAGE, MAX_BYTES) };
    } catch (cause) {
      if (typeof WebAssembly === "undefined") throw unsupportedWasm(cause);
      if (maximum <= 256)
        throw new SegsumError("out-of-memory", "no Wasm memory could be reserved", { cause });
    }
  }
}

export function checkFitsInMemory(what: string, bytes: number): void {
  if (bytes > MAX_BYTES) {
    throw new SegsumError("limit-exceeded", `${what} needs ${mebibytes(bytes)}, above Wasm's limit of 4 GiB`);
  }
}

function noRoomFor(request: string, { used, limit }: Heap, options?: { cause: unknown }): SegsumError {
  const most = limit === MAX_BYTES ? "4 GiB" : mebibytes(limit);
  const advice = "dispose of operators and vectors, or use another engine";
  const message = `there is no room for ${request} beside the ${mebibytes(used)} in use (this engine holds ${most} at most); ${advice}`;
  return new SegsumError("out-of-memory", message, options);
}

function refuseUse(): never {
  throw disposedError("engine");
}

function alignedSize(bytes: number): number {
  return Math.max(Math.ceil(bytes / ALIGNMENT), 1) * ALIGNMENT;
}

function mebibytes(bytes: number): string {
  return `${Math.ceil(bytes / 2 ** 20)} MiB`;
}

/** An engine's Wasm memory, and its allocator. Views must not be kept across an allocation, which may grow it. */
export class Heap {
  /** The tests turn this on. Freed memory then reads as NaN or as an index out of range, so that a late use shows. */
  static poisonsFreedBlocks?: boolean;

  readonly memory: WebAssembly.Memory;
  readonly instances: Instances;
  /** Bytes in live blocks. */
  used = 0;
  /** The size of the memory. */
  bytes = PAGE;
  /** The most that it may grow to. */
  readonly limit: number;
  allocations = 0;
  /** The calling thread's scratch area. */
  readonly scratch: Address;
  /** Views of all the memory. */
  u32!: Uint32Array;
  f32!: Float32Array;
  f64!: Float64Array;

  private readonly exports = new Map<EmbeddedModule, unknown>();
  private readonly sizes = new Map<Address, number>();
  /** The gaps below `top`, by address; none touch. */
  private readonly gaps: { address: Address; size: number }[] = [];
  private top = FIRST_FREE_ADDRESS as Address;
  private disposed = false;

  constructor(
    readonly isShared: boolean,
    maxBytes = Infinity,
  ) {
    ({ memory: this.memory, limit: this.limit } = createMemory(isShared, maxBytes));
    this.instances = new Instances(this.memory);
    this.refreshViews();
    this.scratch = this.allocate(SCRATCH_BYTES);
  }

  get pages(): number {
    return this.bytes / PAGE;
  }

  /** Instantiates the module the first time, after the one that it imports from. kernels.ts has the types. */
  exportsOf(embedded: EmbeddedModule, supplier?: (heap: Heap) => EmbeddedModule): unknown {
    let exports = this.exports.get(embedded);
    if (exports) return exports;
    if (supplier) this.exportsOf(supplier(this));
    this.exports.set(embedded, (exports = this.instances.add(compile(embedded, this.isShared))));
    return exports;
  }

  /** The block may hold old data. */
  allocate(bytes: number): Address {
    const size = alignedSize(bytes);
    let best = -1;
    const { gaps } = this;
    for (let index = 0; index < gaps.length; index++)
      if (gaps[index].size >= size && (best < 0 || gaps[index].size < gaps[best].size)) best = index;
    let address = this.top;
    if (best < 0) {
      this.growTo(address + size + ALIGNMENT, size);
      this.top = offset(address, size);
    } else {
      const gap = gaps[best];
      address = gap.address;
      gap.address = offset(address, size);
      gap.size -= size;
      if (gap.size === 0) gaps.splice(best, 1);
    }
    this.sizes.set(address, size);
    this.used += size;
    this.allocations++;
    return address;
  }

  free(address: Address): void {
    const size = this.sizes.get(address);
    if (size === undefined)
      throw new Error(`the block at ${address} was never allocated, or is already free`);
    if (Heap.poisonsFreedBlocks && !this.disposed) this.indices(address, size / 4).fill(0xffffffff);
    this.release(address, size);
    this.sizes.delete(address);
  }

  /** Frees all of a block but its first bytes. */
  shrink(address: Address, bytes: number): void {
    const [size, kept] = [this.sizes.get(address) ?? 0, alignedSize(bytes)];
    if (kept >= size) return;
    this.sizes.set(address, kept).set(offset(address, kept), size - kept);
    this.free(offset(address, kept));
  }

  /** Throws if so many more bytes cannot fit. It takes no memory. */
  checkRoom(what: string, bytes: number): void {
    checkFitsInMemory(what, bytes);
    if (this.used + bytes > this.limit) throw noRoomFor(`the ${mebibytes(bytes)} of ${what}`, this);
  }

  /** Grows the memory once for blocks that add up to so many bytes, or throws. */
  reserve(what: string, bytes: number): void {
    this.checkRoom(what, bytes);
    if (this.used + bytes > this.bytes) this.growTo(this.used + bytes, bytes, what);
  }

  /** Whether a block of so many bytes is within the memory's limit. It takes none. */
  hasRoomFor(bytes: number): boolean {
    return this.top + bytes + PAGE <= this.limit || this.gaps.some(({ size }) => size >= bytes + PAGE);
  }

  /** Runs `use` with blocks of the given sizes, which are freed afterwards. */
  borrow<T>(sizes: number[], use: (...blocks: Address[]) => T): T {
    const arena = new Arena(this);
    try {
      return use(...sizes.map((bytes) => arena.allocate(bytes)));
    } finally {
      arena.dispose();
    }
  }

  indices(address: Address, length: number): Uint32Array {
    return this.u32.subarray(address / 4, address / 4 + length);
  }

  doubles(address: Address, length: number): Float64Array {
    return this.f64.subarray(address / 8, address / 8 + length);
  }

  floats(precision: Precision, address: Address, length: number): Floats {
    if (precision === "f32") return this.f32.subarray(address / 4, address / 4 + length);
    return this.doubles(address, length);
  }

  /**
   * Lets go of the memory, whoever still holds the heap. Blocks can still be freed. A task that is under way meets
   * the error "disposed" at its next use of the memory.
   */
  dispose(): void {
    const { memory } = this;
    this.disposed = true;
    this.exports.clear();
    for (const name of ["memory", "instances", "u32", "f32", "f64"] satisfies (keyof Heap)[])
      Object.defineProperty(this, name, { get: refuseUse });
    reclaim(memory);
  }

  private release(address: Address, size: number): void {
    this.used -= size;
    const { gaps } = this;
    let index = 0;
    while (index < gaps.length && gaps[index].address < address) index++;
    if (gaps[index]?.address === address + size) size += gaps.splice(index, 1)[0].size;
    if (index > 0 && gaps[index - 1].address + gaps[index - 1].size === address) {
      const [before] = gaps.splice(--index, 1);
      address = before.address;
      size += before.size;
    }
    if (address + size === this.top) this.top = address;
    else gaps.splice(index, 0, { address, size });
  }

  private growTo(end: number, request: number, what?: string): void {
    if (end <= this.bytes) return;
    if (this.disposed) refuseUse();
    try {
      checkFitsInMemory("the engine", end);
      this.grow(Math.ceil((end - this.bytes) / PAGE));
    } catch (cause) {
      throw noRoomFor(what ? `the ${mebibytes(request)} of ${what}` : mebibytes(request), this, {
        cause,
      });
    }
    this.refreshViews();
  }

  private grow(pages: number): void {
    try {
      this.memory.grow(
        Math.max(pages, Math.min(Math.ceil(GROWTH * this.pages), this.limit / PAGE - this.pages)),
      );
    } catch {
      // The platform may still grant the pages that are needed now.
      this.memory.grow(pages);
    }
  }

  private refreshViews(): void {
    const { buffer } = this.memory;
    this.bytes = buffer.byteLength;
    this.u32 = new Uint32Array(buffer);
    this.f32 = new Float32Array(buffer);
    this.f64 = new Float64Array(buffer);
  }
}

export interface Resource {
  dispose(): void;
}

/** Blocks, and objects that hold blocks, that are freed together. */
export class Arena {
  private readonly blocks = new Set<Address>();
  private readonly resources = new Set<Resource>();

  constructor(readonly heap: Heap) {}

  allocate(bytes: number): Address {
    const address = this.heap.allocate(bytes);
    this.blocks.add(address);
    return address;
  }

  free(address: Address): void {
    if (this.blocks.delete(address)) this.heap.free(address);
  }

  own<T extends Resource>(resource: T): T {
    this.resources.add(resource);
    return resource;
  }

  /** Leaves a resource to another owner. */
  handOver<T extends Resource>(resource: T): T {
    this.resources.delete(resource);
    return resource;
  }

  /** Disposes of resources early, as far as they are this arena's. */
  drop(...resources: Resource[]): void {
    for (const resource of resources) if (this.resources.delete(resource)) resource.dispose();
  }

  dispose(): void {
    for (const resource of this.resources) this.drop(resource);
    for (const address of this.blocks) this.free(address);
  }

  /** Runs a set-up step, and frees everything if it throws. */
  orDispose<T>(build: () => T): T {
    try {
      return build();
    } catch (error) {
      this.dispose();
      throw error;
    }
  }
}
