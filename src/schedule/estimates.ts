// Estimates from noisy timings that may change level at any time.

/** A median of five shrugs off two outliers, and follows a real change at the third sample. */
const WINDOW = 5;

/** The lower one of two, since noise mostly adds time. It allocates nothing: it runs after every product. */
function median(values: readonly number[]): number {
  const rank = (values.length - 1) >> 1;
  for (const candidate of values) {
    let below = 0;
    let atMost = 0;
    for (const other of values) {
      if (other < candidate) below++;
      if (other <= candidate) atMost++;
    }
    if (below <= rank && rank < atMost) return candidate;
  }
  return NaN;
}

/** The recent level of one quantity. */
export class Level {
  /** NaN until there is a sample. */
  value = NaN;
  private readonly samples: number[] = [];
  private count = 0;

  add(sample: number): void {
    this.samples[this.count++ % WINDOW] = sample;
    this.value = median(this.samples);
  }

  /** Lets the next sample replace all others. */
  forget(): void {
    this.samples.length = this.count = 0;
  }
}

/** Two timings tell latency from rate only if their shares differ by this factor. */
const LEVERAGE = 1.6;
const SURPRISE = 1.3;

/** A device's time as latency + rate · share. */
export class DeviceModel {
  latency = 0;
  /** Milliseconds for the whole matrix. NaN until there is a sample. */
  rate = NaN;
  private samples: { share: number; ms: number }[] = [];
  private surprised = false;

  time(share: number): number {
    return this.latency + this.rate * share;
  }

  add(share: number, ms: number): void {
    // Two surprises in a row at a known share are a change of speed. Older samples would make it look like latency.
    const known = this.samples.some(
      (sample) => Math.max(share / sample.share, sample.share / share) < SURPRISE,
    );
    const surprise = known && Math.max(ms / this.time(share), this.time(share) / ms) > SURPRISE;
    const kept = surprise && this.surprised ? 1 : WINDOW - 1;
    this.surprised = surprise;
    const samples = (this.samples = [...this.samples.slice(-kept), { share, ms }]);
    const latencies = samples.flatMap((small) =>
      samples
        .filter((large) => large.share > LEVERAGE * small.share)
        .map((large) => (small.ms * large.share - large.ms * small.share) / (large.share - small.share)),
    );
    const latency = latencies.length > 0 ? median(latencies) : this.latency;
    // Some of the time always counts as rate, or the model would see no gain in giving the device less.
    this.latency = Math.max(0, Math.min(latency, 0.9 * Math.min(...samples.map((sample) => sample.ms))));
    this.rate = median(samples.map((sample) => (sample.ms - this.latency) / sample.share));
  }

  forget(): void {
    this.samples = [];
  }
}
