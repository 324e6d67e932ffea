// The arithmetic of the product, in single precision.

alias Real = f32;

fn add(a: Real, b: Real) -> Real {
  return a + b;
}

fn multiply(a: Real, b: Real) -> Real {
  return a * b;
}
