/** Frees what an application has dropped without `dispose`, some time after it has been collected. */
export class Reclaimer {
  private readonly registry = new FinalizationRegistry<() => void>((free) => free());

  /** `free` must not refer to `owner`, or that would never be collected. */
  watch(owner: object, free: () => void): void {
    this.registry.register(owner, free, owner);
  }

  forget(owner: object): void {
    this.registry.unregister(owner);
  }
}

/** An engine that nobody owns is given up if its memory has grown beyond this, since Wasm memory never shrinks. */
export const LARGEST_IDLE_BYTES = 32 * 2 ** 20;
const IDLE_MS = 5000;

/** Calls `release` once `touch` has not been called for a while. It does not keep a process alive. */
export class IdleTimer {
  private isRunning = false;
  private lastTouch = 0;

  constructor(private readonly release: () => void) {}

  touch(): void {
    this.lastTouch = performance.now();
    if (!this.isRunning) this.wait(IDLE_MS);
  }

  private wait(ms: number): void {
    this.isRunning = true;
    const { lastTouch } = this;
    const timer: unknown = setTimeout(() => {
      this.isRunning = false;
      if (this.lastTouch === lastTouch) this.release();
      // After a long synchronous call the time may be over, and Node warns of a negative delay.
      else this.wait(Math.max(this.lastTouch + IDLE_MS - performance.now(), 0));
    }, ms);
    (timer as { unref?(): void }).unref?.();
  }
}
