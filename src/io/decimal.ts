// Decimal numbers straight from bytes, rounded as `Number()` rounds them.

/** 10²² is the largest exact power of ten. */
const EXACT_POWER = 22;
/** With up to 24 digits, nothing below overflows or turns subnormal within this range. */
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

/** The number that four bytes spell, or -1 if they are not all digits. */
function fourDigits(word: number): number {
  const digits = word ^ 0x30303030;
  if (((digits + 0x06060606) | digits) & 0xf0f0f0f0) return -1;
  const pairs = (Math.imul(digits, 10) + (digits >> 8)) & 0x00ff00ff;
  return Math.imul(pairs, 0x00640001) >> 16;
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
 * `words` is a view of `bytes`. Reads a plain decimal number into out[index], and returns the position behind it. It returns -1 for all that is
 * rare or in doubt, such as a tie in rounding, and the caller then takes the slow way through `Number()`.
 */
export function readDecimal(
  bytes: Uint8Array,
  words: DataView,
  at: number,
  out: Float64Array,
  index: number,
): number {
  let byte = bytes[at];
  const negative = byte === 0x2d;
  if (negative || byte === 0x2b) byte = bytes[++at];

  // The digits go into three parts of up to nine each, since arithmetic on small integers is the fastest.
  const start = at;
  const lastWord = bytes.length - 4;
  let point = -1;
  let first = 0;
  let digit: number;
  for (; first < 1e8; byte = bytes[++at]) {
    if (point >= 0 && first < 1e5 && at < lastWord && (digit = fourDigits(words.getInt32(at, true))) >= 0) {
      first = (Math.imul(first, 10000) + digit) | 0;
      at += 3;
    } else if ((digit = byte - 0x30) >>> 0 <= 9) first = (Math.imul(first, 10) + digit) | 0;
    else if (byte === 0x2e && point < 0) point = at;
    else break;
  }
  let second = 0;
  let secondScale = 1;
  if (first >= 1e8 && at < lastWord && (digit = fourDigits(words.getInt32(at, true))) >= 0) {
    second = digit;
    secondScale = 10000;
    byte = bytes[(at += 4)];
  }
  for (; secondScale < 1e6; byte = bytes[++at]) {
    if ((digit = byte - 0x30) >>> 0 <= 9) {
      second = (Math.imul(second, 10) + digit) | 0;
      secondScale = Math.imul(secondScale, 10);
    } else if (byte === 0x2e && point < 0) point = at;
    else break;
  }
  let tail = 0;
  let tailScale = 1;
  for (; ; byte = bytes[++at]) {
    if ((digit = byte - 0x30) >>> 0 <= 9) {
      if (tailScale === 1e9) return -1;
      tail = (Math.imul(tail, 10) + digit) | 0;
      tailScale = Math.imul(tailScale, 10);
    } else if (byte === 0x2e && point < 0) point = at;
    else break;
  }
  if (at - start <= (point < 0 ? 0 : 1)) return -1;
  // Fifteen digits at most, and so exact.
  const head = first * secondScale + second;

  let power = point < 0 ? 0 : point + 1 - at;
  // E or D, in either case.
  if ((byte | 0x21) === 0x65) {
    byte = bytes[++at];
    const sign = byte === 0x2d ? -1 : 1;
    if (byte === 0x2d || byte === 0x2b) byte = bytes[++at];
    const exponentAt = at;
    let exponent = 0;
    for (; (byte - 0x30) >>> 0 <= 9; byte = bytes[++at]) exponent = (exponent * 10 + byte - 0x30) | 0;
    if (at === exponentAt || at - exponentAt > 4) return -1;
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
