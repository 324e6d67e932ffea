// Parses ordinary lines of numbers. It is a module of its own, so that only the readers carry it.
// Whatever is rare or in doubt, such as a tie in rounding, it leaves to TypeScript and `Number()`.

import { COLUMNS_AT, MAX_POWER, POWERS_AT, ROWS_AT, VALUES_AT } from "./layout";

const TAB: u32 = 0x09;
const SPACE: u32 = 0x20;
const QUOTE: u32 = 0x22;
const LINE_FEED: u32 = 0x0a;
const CARRIAGE_RETURN: u32 = 0x0d;
/** 10²² is the largest exact power of ten. */
const EXACT_POWER = 22;
/** Dekker's constant, 2²⁷ + 1, which splits a double into halves whose products are exact. */
const SPLITTER: f64 = 134217729;
/** Far above the relative error of the arithmetic on pairs, which is about 2⁻¹⁰². */
const DOUBT: f64 = 8e-28;
/** Above the relative error of leaving out the digits that do not fit. */
const DOUBT_OF_CUT: f64 = 2e-18;

/** The start of the first line that was not taken. */
let stop: usize = 0;

export function stoppedAt(): usize {
  return stop;
}

class Text {
  /** Above 9 for any other byte. */
  @inline static digit(at: usize): u32 {
    return <u32>load<u8>(at) - 0x30;
  }

  @inline static skipBlanks(at: usize): usize {
    while (<u32>load<u8>(at) == SPACE || <u32>load<u8>(at) == TAB) at++;
    return at;
  }

  /** The start of the next field, or 0 if no separator stands at `at`. */
  @inline static skipSeparator(at: usize, separator: u32): usize {
    const next = Text.skipBlanks(at);
    if (separator == SPACE) return next > at ? next : 0;
    if (separator == TAB) return next == at + 1 && <u32>load<u8>(at) == TAB ? next : 0;
    return <u32>load<u8>(next) == separator ? Text.skipBlanks(next + 1) : 0;
  }

  /** How many of the next eight bytes are digits, before any other. */
  @inline static countDigits(at: usize): u32 {
    const digits = load<u64>(at) ^ Text.inEachByte(0x30);
    return (<u32>ctz(((digits + Text.inEachByte(6)) | digits) & Text.inEachByte(0xf0))) >> 3;
  }

  /** The number that the next 1 to 8 digits spell: pairs first, then fours, then all. */
  @inline static value(at: usize, count: u32): u64 {
    let parts = (load<u64>(at) & Text.inEachByte(0x0f)) << (64 - 8 * count);
    parts = (parts * 10 + (parts >> 8)) & Text.inEachHalf(0x00ff00ff);
    parts = (parts * 100 + (parts >> 16)) & Text.inEachHalf(0xffff);
    return <u32>(parts * 10000 + (parts >> 32));
  }

  @inline static inEachHalf(word: u64): u64 {
    return (word << 32) | word;
  }

  @inline static inEachByte(byte: u64): u64 {
    return Text.inEachHalf(byte * 0x01010101);
  }

  /** Reads an index of up to nine digits, and returns the position behind it, or 0. */
  @inline static index(at: usize, base: u32, size: u32, out: usize): usize {
    const count = Text.countDigits(at);
    if (!count) return 0;
    let index = <u32>Text.value(at, count);
    at += count;
    if (count == 8 && Text.digit(at) <= 9) index = index * 10 + Text.digit(at++);
    store<u32>(out, index - base);
    return index - base < size ? at : 0;
  }
}

/** Passes over a number, a date or a time, perhaps in quotes, and returns the position behind it, or 0. */
function skipField(at: usize): usize {
  const isQuoted = <u32>load<u8>(at) == QUOTE;
  at += <usize>isQuoted;
  const start = at;
  // A digit or ":", or else "-" or ".".
  while (Text.digit(at) <= 10 || <u32>load<u8>(at) - 0x2d <= 1) at++;
  return at == start || (isQuoted && <u32>load<u8>(at) != QUOTE) ? 0 : at + <usize>isQuoted;
}

/** What the rounded product a·b lacks. */
function productError(a: f64, b: f64): f64 {
  const highA = SPLITTER * a - (SPLITTER * a - a);
  const highB = SPLITTER * b - (SPLITTER * b - b);
  return highA * highB - a * b + highA * (b - highB) + (a - highA) * highB + (a - highA) * (b - highB);
}

/** Reads a decimal number, rounded as `Number()` rounds it, and returns the position behind it, or 0. */
function readDecimal(at: usize, out: usize): usize {
  const negative = load<u8>(at) == 0x2d;
  at += (<usize>negative) | (<usize>(load<u8>(at) == 0x2b));
  const start = at;
  let digits: u64 = 0;
  let power = 0;
  let doubt = DOUBT;
  for (; Text.digit(at) <= 9; at++) {
    if (digits >= <u64>9e17) return 0;
    digits = digits * 10 + Text.digit(at);
  }
  if (load<u8>(at) == 0x2e) {
    if (Text.digit(++at) > 9 && at == start + 1) return 0;
    for (; digits < <u64>9e10 && Text.countDigits(at) == 8; at += 8, power -= 8)
      digits = digits * 100000000 + Text.value(at, 8);
    for (; Text.digit(at) <= 9; at++) {
      if (digits < <u64>9e17) {
        digits = digits * 10 + Text.digit(at);
        power--;
      } else if (Text.digit(at)) doubt = DOUBT_OF_CUT;
    }
  } else if (at == start) return 0;

  // E or D, in either case.
  if ((load<u8>(at) | 0x21) == 0x65) {
    const minus = load<u8>(++at) == 0x2d;
    at += (<usize>minus) | (<usize>(load<u8>(at) == 0x2b));
    const count = Text.countDigits(at);
    if (count - 1 > 3) return 0;
    power += (minus ? -1 : 1) * <i32>Text.value(at, count);
    at += count;
  }
  if (abs(power) > MAX_POWER) return 0;

  const high = <f64>(<i64>digits);
  let value: f64;
  // With at most 53 bits and an exact power, one rounding is all that there is.
  if (!(digits >> 53) && abs(power) <= EXACT_POWER) {
    const scale = load<f64>(POWERS_AT + 16 * (MAX_POWER + abs(power)));
    value = power < 0 ? high / scale : high * scale;
  } else {
    const pair: usize = POWERS_AT + 16 * (MAX_POWER + power);
    const scale = load<f64>(pair);
    const rough = high * scale;
    const rest =
      productError(high, scale) + (high * load<f64>(pair, 8) + <f64>(<i64>digits - <i64>high) * scale);
    value = rough + (rest + rough * doubt);
    if (value != rough + (rest - rough * doubt)) return 0;
  }
  store<u64>(out, reinterpret<u64>(value) | ((<u64>negative) << 63));
  return at;
}

/**
 * Takes up to `room` lines, which have two indices unless `rows` is 0. The text must end with a line end.
 * `before` and `after` count the fields that are passed over.
 */
export function parseLines(
  at: usize,
  end: usize,
  room: u32,
  base: u32,
  rows: u32,
  cols: u32,
  hasValue: bool,
  separator: u32,
  before: u32,
  after: u32,
): u32 {
  let count: u32 = 0;
  for (stop = at; count < room && at < end; count++) {
    at = Text.skipBlanks(at);
    if (before) {
      for (let field: u32 = 0; field < before && at; field++)
        if ((at = skipField(at))) at = Text.skipSeparator(at, separator);
      if (!at) break;
    }
    if (rows) {
      if (!(at = Text.index(at, base, rows, ROWS_AT + 4 * count))) break;
      if (!(at = Text.skipSeparator(at, separator))) break;
      if (!(at = Text.index(at, base, cols, COLUMNS_AT + 4 * count))) break;
      if (hasValue && !(at = Text.skipSeparator(at, separator))) break;
    }
    if (!hasValue) store<f64>(VALUES_AT + 8 * count, 1);
    else if (!(at = readDecimal(at, VALUES_AT + 8 * count))) break;
    if (after) {
      for (let field: u32 = 0; field < after && at; field++)
        if ((at = Text.skipSeparator(at, separator))) at = skipField(at);
      if (!at) break;
    }

    at = Text.skipBlanks(at);
    const byte: u32 = load<u8>(at++);
    if (byte != LINE_FEED && byte != CARRIAGE_RETURN) break;
    if (byte == CARRIAGE_RETURN && at < end && <u32>load<u8>(at) == LINE_FEED) at++;
    stop = at;
  }
  return count;
}
