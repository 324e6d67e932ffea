// The arithmetic of the product, on the bits of IEEE doubles. It uses integers only, because shader compilers
// fold away the error terms that pairs of floats depend on. A result is off by less than one unit in the last place.

// The low word, then the high one.
alias Real = vec2u;

const SIGN = 0x80000000u;
const INFINITY = 0x7ff00000u;
const NAN = vec2u(0u, 0x7ff80000u);

fn shiftLeft(a: vec2u, count: u32) -> vec2u {
  let bits = count & 31u;
  let low = a.x << bits;
  return select(vec2u(low, (a.y << bits) | ((a.x >> 1u) >> (31u - bits))), vec2u(0u, low), count >= 32u);
}

fn shiftRight(a: vec2u, count: u32) -> vec2u {
  let bits = count & 31u;
  let high = a.y >> bits;
  let shifted = select(vec2u((a.x >> bits) | ((a.y << 1u) << (31u - bits)), high), vec2u(high, 0u), count >= 32u);
  return select(shifted, vec2u(), count >= 64u);
}

fn addWords(a: vec2u, b: vec2u) -> vec2u {
  let low = a.x + b.x;
  return vec2u(low, a.y + b.y + u32(low < a.x));
}

fn subtractWords(a: vec2u, b: vec2u) -> vec2u {
  return vec2u(a.x - b.x, a.y - b.y - u32(a.x < b.x));
}

fn multiplyWords(a: u32, b: u32) -> vec2u {
  let low = (a & 0xffffu) * (b & 0xffffu);
  let middle = (a >> 16u) * (b & 0xffffu) + (low >> 16u);
  let other = (a & 0xffffu) * (b >> 16u) + (middle & 0xffffu);
  return vec2u(a * b, (a >> 16u) * (b >> 16u) + (middle >> 16u) + (other >> 16u));
}

fn leadingZeros(a: vec2u) -> u32 {
  return select(countLeadingZeros(a.y), 32u + countLeadingZeros(a.x), a.y == 0u);
}

fn isZero(a: Real) -> bool {
  return (a.x | (a.y & ~SIGN)) == 0u;
}

fn isSpecial(a: Real) -> bool {
  return (a.y & INFINITY) == INFINITY;
}

fn isNotANumber(a: Real) -> bool {
  return isSpecial(a) && (a.x | (a.y & 0xfffffu)) != 0u;
}

// Biased. Subnormal numbers share the exponent 1.
fn exponentOf(a: Real) -> i32 {
  return max(i32((a.y & INFINITY) >> 20u), 1);
}

fn significandOf(a: Real) -> vec2u {
  return vec2u(a.x, (a.y & 0xfffffu) | select(0x100000u, 0u, (a.y & INFINITY) == 0u));
}

// The nearest double to a significand whose bit 63 has the given biased exponent.
fn assemble(signBit: u32, exponent: i32, significand: vec2u) -> Real {
  if (significand.x | significand.y) == 0u {
    return Real();
  }
  let zeros = leadingZeros(significand);
  let normal = exponent - i32(zeros);
  if normal >= 0x7ff {
    return vec2u(0u, signBit | INFINITY);
  }
  let withRoundingBit = shiftRight(shiftLeft(significand, zeros), u32(10 + max(1 - normal, 0)));
  let rounded = shiftRight(addWords(withRoundingBit, vec2u(1u, 0u)), 1u);
  // The hidden bit, and a carry out of the rounding, run into the exponent.
  return vec2u(rounded.x, signBit | (rounded.y + (u32(max(normal - 1, 0)) << 20u)));
}

fn add(a: Real, b: Real) -> Real {
  let highA = a.y & ~SIGN;
  let highB = b.y & ~SIGN;
  let swap = highA < highB || (highA == highB && a.x < b.x);
  let large = select(a, b, swap);
  let small = select(b, a, swap);
  let opposite = ((a.y ^ b.y) & SIGN) != 0u;
  if isSpecial(large) {
    return select(large, NAN, isSpecial(small) && opposite);
  }
  let left = shiftLeft(significandOf(large), 10u);
  let right = shiftRight(shiftLeft(significandOf(small), 10u), u32(exponentOf(large) - exponentOf(small)));
  return assemble(large.y & SIGN, exponentOf(large) + 1, select(addWords(left, right), subtractWords(left, right), opposite));
}

fn multiply(a: Real, b: Real) -> Real {
  let signBit = (a.y ^ b.y) & SIGN;
  let zero = isZero(a) || isZero(b);
  if isSpecial(a) || isSpecial(b) {
    return select(vec2u(0u, signBit | INFINITY), NAN, zero || isNotANumber(a) || isNotANumber(b));
  }
  let zerosA = leadingZeros(significandOf(a));
  let zerosB = leadingZeros(significandOf(b));
  let left = shiftLeft(significandOf(a), zerosA);
  let right = shiftLeft(significandOf(b), zerosB);
  let cross = addWords(vec2u(multiplyWords(left.y, right.x).y, 0u), vec2u(multiplyWords(left.x, right.y).y, 0u));
  let exponent = exponentOf(a) + exponentOf(b) - i32(zerosA + zerosB) - 1000;
  return assemble(signBit, exponent, addWords(multiplyWords(left.y, right.y), cross));
}
