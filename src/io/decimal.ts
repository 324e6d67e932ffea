// Decimal numbers straight from bytes, rounded as `Number()` rounds them.

/** Below 2⁵³, so that this many digits are exact. */
const EXACT_DIGITS = 15;
/** 10²² is the largest exact power of ten. */
const EXACT_POWER = 22;
/** With up to 30 digits, nothing below overflows or turns subnormal within this range. */
const MAX_POWER = 250;
/** Dekker's constant, 2²⁷ + 1, which splits a double into halves whose products are exact. */
const SPLITTER = 134217729;
/** Far above the relative error of the arithmetic on pairs, which is about 2⁻¹⁰². */
const DOUBT = 8e-28;

/** Each power of ten as the sum of two doubles. */
let powers: Float64Array | undefined;

function makePowers(): Float64Array {
  const table = new Float64Array(2 * (2 * MAX_POWER + 1));
  for (let power = -MAX_POWER; power <= MAX_POWER; power++) {
    // 10^power = 5^power · 2^power, with the first factor as a whole number of ample length.
    const shift = power < 0 ? 128 - 3 * power : 0;
    const five = 5n ** BigInt(Math.abs(power));
    const whole = power < 0 ? (1n << BigInt(shift)) / five : five;
    const high = Number(whole);
    const scale = (value: number): number =>
      power < 0
        ? value / Number(1n << BigInt(shift)) / Number(1n << BigInt(-power))
        : value * Number(1n << BigInt(power));
    table.set([scale(high), scale(Number(whole - BigInt(high)))], 2 * (power + MAX_POWER));
  }
  return table;
}

/** What the rounded product a·b lacks. */
function productError(a: number, b: number): number {
  const scaledA = SPLITTER * a;
  const scaledB = SPLITTER * b;
  const highA = scaledA - (scaledA - a);
  const highB = scaledB - (scaledB - b);
  return highA * highB - a * b + highA * (b - highB) + (a - highA) * highB + (a - highA) * (b - highB);
}

/**
 * Reads a plain decimal number into out[index], and returns the position behind it. It returns -1 for all that is
 * rare or in doubt, such as a tie in rounding, and the caller then takes the slow way through `Number()`.
 */
export function readDecimal(bytes: Uint8Array, at: number, out: Float64Array, index: number): number {
  let byte = bytes[at];
  const negative = byte === 0x2d;
  if (negative || byte === 0x2b) byte = bytes[++at];

  const start = at;
  let point = -1;
  let head = 0;
  let tail = 0;
  let tailScale = 1;
  for (; ; byte = bytes[++at]) {
    const digit = byte - 0x30;
    if (digit >>> 0 <= 9) {
      if (head < 10 ** (EXACT_DIGITS - 1)) {
        head = head * 10 + digit;
      } else {
        tail = tail * 10 + digit;
        tailScale *= 10;
      }
    } else if (byte === 0x2e && point < 0) {
      point = at;
    } else {
      break;
    }
  }
  if (at - start <= (point < 0 ? 0 : 1) || tailScale > 10 ** EXACT_DIGITS) return -1;

  let power = point < 0 ? 0 : point + 1 - at;
  // E or D, in either case.
  if ((byte | 0x21) === 0x65) {
    byte = bytes[++at];
    const sign = byte === 0x2d ? -1 : 1;
    if (byte === 0x2d || byte === 0x2b) byte = bytes[++at];
    const first = at;
    let exponent = 0;
    for (; (byte - 0x30) >>> 0 <= 9; byte = bytes[++at]) exponent = (exponent * 10 + byte - 0x30) | 0;
    if (at === first || at - first > 4) return -1;
    power += sign * exponent;
  }
  if (power < -MAX_POWER || power > MAX_POWER) return -1;

  const table = (powers ??= makePowers());
  let value: number;
  if (tailScale === 1 && power >= -EXACT_POWER && power <= EXACT_POWER) {
    value = power < 0 ? head / table[2 * (MAX_POWER - power)] : head * table[2 * (MAX_POWER + power)];
  } else {
    const shifted = head * tailScale;
    const digits = shifted + tail;
    const digitsRest = shifted - digits + tail + productError(head, tailScale);
    const scale = table[2 * (MAX_POWER + power)];
    const rough = digits * scale;
    const rest =
      productError(digits, scale) + (digits * table[2 * (MAX_POWER + power) + 1] + digitsRest * scale);
    value = rough + (rest + rough * DOUBT);
    if (value !== rough + (rest - rough * DOUBT)) return -1;
  }
  out[index] = negative ? -value : value;
  return at;
}
