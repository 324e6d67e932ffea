import { RECORD_BYTES } from "../../assembly/protocol.js";
import { blockBytes, describeBlockProduct } from "../cpu/block-product.js";
import { PRODUCT_PASSES } from "../cpu/cpu-matrix.js";
import { Arena } from "../cpu/heap.js";
import { NULL, offset, type Address } from "../cpu/address.js";
import { HeapVector, type F64Vector } from "../cpu/heap-vector.js";
import {
  attachState,
  attachSteps,
  describeScalarPass,
  describeVectorPass,
  nextPass,
  vectorChunks,
  type VectorStepRecord,
} from "../cpu/passes.js";
import { MAX_LISTS } from "../cpu/pool.js";
import type { Runtime } from "../engine/runtime.js";
import { type Floats, type Precision } from "../matrix/floats.js";
import { CallbackBuffers } from "./callback.js";
import { yieldToEventLoop, enqueue } from "../engine/tasks.js";
import type { Task } from "../pending.js";
import { fuse, type Fused } from "./fuse.js";
import {
  contentsOf,
  type ApplyStep,
  type Block,
  type Recorder,
  type Vec,
  type VectorStep,
} from "./recorder.js";
import type { Runner } from "./runner.js";

/** More steps than this no longer keep their strips in the first-level cache. */
const MAX_FUSED = 16;
/** About 10 ms of work, in the units of `workOf`. */
const FIRST_BATCH_WORK = 4e6;

/** A list of passes in Wasm memory, or a step that needs the host: a callback, or a product with the GPU. */
type Segment = Address | ApplyStep;

interface Instance {
  state: Address;
  vectors: Map<Vec, HeapVector>;
}

function needsHost({ map }: ApplyStep): boolean {
  return map.kind === "callback" || (map.kind === "matrix" && map.withGpu);
}

/** Runs a program in Wasm. Without steps for the host, the workers take a whole batch with no message in between. */
export class CpuRunner implements Runner {
  readonly latencyMs = 0;
  readonly readInterval = 1;

  private readonly arena: Arena;
  private readonly instances: Instance[] = [];
  private readonly segments = new Map<Block, Segment[]>();
  private readonly callbacks = new CallbackBuffers();
  private partials = NULL;
  private partialBytes = 0;
  private blockRoom = NULL;
  /** Of the largest pass. */
  private work = 0;
  private usesHost = false;

  constructor(
    private readonly runtime: Runtime,
    program: Recorder,
    private readonly precision: Precision,
    width = 1,
  ) {
    this.arena = new Arena(runtime.heap);
    this.arena.orDispose(() => {
      while (this.instances.length < width) this.addInstance(program);
      let chunks = 0;
      let roomBytes = 0;
      for (const { length } of program.vectors) {
        this.work = Math.max(this.work, length);
        chunks = Math.max(chunks, vectorChunks(length));
      }
      for (const step of program.blocks.flat()) {
        if (step.kind !== "apply") continue;
        this.usesHost ||= needsHost(step);
        if (step.map.kind !== "matrix") continue;
        this.work = Math.max(this.work, step.map.matrix.cpu.work);
        chunks = Math.max(chunks, step.map.matrix.cpu.chunks);
        if (width > 1) roomBytes = Math.max(roomBytes, blockBytes(step.map.matrix.cpu));
      }
      this.partialBytes = 8 * chunks;
      this.blockRoom = this.arena.allocate(roomBytes);
      this.partials = this.arena.allocate(MAX_FUSED * this.partialBytes);
      for (const block of program.blocks) this.segments.set(block, this.compile(block));
    });
  }

  get firstBatch(): number {
    return this.usesHost ? 1 : Math.ceil(FIRST_BATCH_WORK / (this.work + 1000));
  }

  /** Good until the next allocation. */
  view(instance: number, vector: Vec): Floats {
    return (this.instances[instance].vectors.get(vector) as HeapVector).view;
  }

  write(instance: number, vector: Vec, source: F64Vector): Task {
    return this.copy(source, this.instances[instance].vectors.get(vector) as HeapVector);
  }

  read(instance: number, vector: Vec, target: F64Vector): Task {
    return this.copy(this.instances[instance].vectors.get(vector) as HeapVector, target);
  }

  setScalars(instance: number, firstSlot: number, values: ArrayLike<number>): Task {
    return enqueue(this.runtime, () =>
      this.runtime.heap.f64.set(values, this.instances[instance].state / 8 + firstSlot),
    );
  }

  scalars(instance: number, count: number): Task<Float64Array> {
    return enqueue(this.runtime, () =>
      Float64Array.from(this.runtime.heap.floats("f64", this.instances[instance].state, count)),
    );
  }

  *run(blocks: readonly Block[]): Task {
    const { runtime } = this;
    const segments = blocks.flatMap((block) => this.segments.get(block) ?? []);
    if (!this.usesHost) {
      for (let first = 0; first < segments.length; first += MAX_LISTS) {
        const lists = segments.slice(first, first + MAX_LISTS) as Address[];
        yield* enqueue(runtime, () =>
          this.work < runtime.tuning.handOffWork
            ? runtime.pool.runHere(lists)
            : runtime.pool.runOnWorkers(lists),
        );
      }
      return;
    }
    for (const segment of segments) {
      if (typeof segment === "number") {
        yield* enqueue(runtime, () => runtime.runPasses(segment, this.work));
        continue;
      }
      for (let instance = 0; instance < this.instances.length; instance++) {
        if (runtime.heap.f64[this.instances[instance].state / 8] === 0)
          yield* this.runOnHost(instance, segment);
      }
      yield* yieldToEventLoop(runtime);
    }
  }

  dispose(): void {
    this.arena.dispose();
  }

  /** On all threads where it can be, since the first touch of the target costs more than the copy. */
  private copy(source: HeapVector, target: HeapVector): Task {
    const { runtime } = this;
    const { address, length } = source;
    return enqueue(runtime, () =>
      this.precision === "f64"
        ? runtime.combine("f64", length, target.address, 1, address, 0, address)
        : target.view.set(source.view),
    );
  }

  private *runOnHost(instance: number, { map, x, out }: ApplyStep): Task {
    if (map.kind === "callback")
      return yield* this.callbacks.call(
        map,
        () => this.view(instance, x),
        () => this.view(instance, out),
      );
    const [from, to] = [x, out].map((vector) => this.addressOf(this.instances[instance], vector));
    if (map.kind === "matrix") yield* enqueue(this.runtime, () => map.matrix.run(from, to));
  }

  private addressOf(instance: Instance, vector: Vec): Address {
    return (instance.vectors.get(vector) as HeapVector).address;
  }

  private addInstance({ vectors, slots, constants }: Recorder): void {
    const { heap } = this.runtime;
    const instance: Instance = { state: this.arena.allocate(8 * slots), vectors: new Map() };
    heap.floats("f64", instance.state, slots).fill(0);
    for (const [value, slot] of constants) heap.f64[instance.state / 8 + slot] = value;
    this.instances.push(instance);
    for (const vector of vectors) {
      const { data } = vector;
      const isInPlace = data instanceof HeapVector && this.precision === "f64";
      const shared = isInPlace ? data : data && this.instances[0].vectors.get(vector);
      instance.vectors.set(
        vector,
        shared ?? this.arena.own(new HeapVector(heap, this.precision, vector.length)),
      );
      if (data && !shared) this.view(0, vector).set(contentsOf(data));
    }
  }

  private compile(block: Block): Segment[] {
    const { heap } = this.runtime;
    const groups = fuse(block, (steps) => steps.length <= MAX_FUSED);
    const width = this.instances.length;
    // Records for the steps, and the most passes that each group can have in each instance.
    let records = this.arena.allocate(RECORD_BYTES * (block.length * width + 1));
    let start = this.arena.allocate(RECORD_BYTES * (PRODUCT_PASSES * groups.length * width + 1));
    let pass = start;
    const segments: Segment[] = [];
    const endList = (): void => {
      if (pass > start) segments.push(start);
      start = pass = nextPass(pass);
    };

    for (let index = 0; index < groups.length; index++) {
      const group = groups[index];
      if (group.kind === "apply" && needsHost(group)) {
        endList();
        segments.push(group);
        continue;
      }
      if (group.kind === "apply" && group.map.kind === "matrix" && width > 1) {
        const instances = this.instances.map((instance) => ({
          x: this.addressOf(instance, group.x),
          y: this.addressOf(instance, group.out),
          state: instance.state,
        }));
        pass = describeBlockProduct(heap, pass, group.map.matrix.cpu, instances, records, this.blockRoom);
        records = offset(records, RECORD_BYTES);
        continue;
      }
      const steps =
        this.joinsProduct(group, groups[index + 1]) ?? (group.kind === "vector" ? group.steps : []);
      if (group.kind === "apply" && steps.length > 0) index++;
      for (const instance of this.instances) {
        const first = pass;
        pass = this.describe(group, instance, pass, records);
        const described = steps.map((step, position) => this.recordOf(step, instance, position));
        if (steps.length > 0) records = attachSteps(heap, first, records, described);
        if (group.kind === "scalar") records = offset(records, RECORD_BYTES * group.steps.length);
        attachState(heap, first, pass, instance.state);
      }
    }
    endList();
    return segments;
  }

  /** The vector steps behind a product run on each chunk's rows while those are in the cache, where that is safe. */
  private joinsProduct(group: Fused, next: Fused | undefined): VectorStep[] | undefined {
    if (
      group.kind !== "apply" ||
      group.map.kind !== "matrix" ||
      !group.map.matrix.cpu.isOnePass ||
      next?.kind !== "vector"
    )
      return undefined;
    const { steps } = next;
    return steps[0].x.length === group.out.length && steps.every(({ out }) => out !== group.x)
      ? steps
      : undefined;
  }

  /** Writes a group's passes, and returns the address behind them. */
  private describe(group: Fused, instance: Instance, pass: Address, records: Address): Address {
    const { heap } = this.runtime;
    switch (group.kind) {
      case "scalar":
        return describeScalarPass(
          heap,
          pass,
          records,
          group.steps.map(({ instruction }) => instruction),
        );
      case "vector":
        return describeVectorPass(heap, pass, this.precision, group.steps[0].x.length);
      case "apply":
        return this.describeMap(group, instance, pass);
    }
  }

  private describeMap(step: ApplyStep, instance: Instance, pass: Address): Address {
    const { map } = step;
    const [x, out] = [step.x, step.out].map((vector) => this.addressOf(instance, vector));
    switch (map.kind) {
      case "matrix":
        return map.matrix.cpu.describeProduct(pass, x, out);
      case "pass":
        map.describe(pass, x, out);
        return nextPass(pass);
      case "callback":
        return pass;
    }
  }

  private recordOf(
    { operation, out, x, y, a, b }: VectorStep,
    instance: Instance,
    position: number,
  ): VectorStepRecord {
    return {
      operation,
      out: out ? this.addressOf(instance, out) : offset(this.partials, position * this.partialBytes),
      x: this.addressOf(instance, x),
      y: this.addressOf(instance, y),
      a: offset(instance.state, 8 * a),
      b: offset(instance.state, 8 * b),
    };
  }
}
