// The determinant from the factors. With the scalings R and C and the orders of the rows and columns P and Q,
// P·R·A·C·Q = L·D·U, and so 1 / det A = det P · det Q · det D⁻¹ · det R · det C.

import { Doubles } from "../common/doubles";
import { Ints, NONE } from "../common/ints";
import { Factors } from "./factors";
import { Form, Numeric, Stepwise } from "./numeric";

/** mantissa · 2^exponent, which cannot overflow. */
@unmanaged
export class Product {
  mantissa: f64;
  exponent: f64;
}

function multiply(product: Product, factor: f64): void {
  const bits = reinterpret<u64>(product.mantissa * factor);
  const exponent = <i64>((bits >> 52) & 0x7ff) - 1023;
  product.mantissa = reinterpret<f64>(bits - (exponent << 52));
  product.exponent += <f64>exponent;
}

function multiplyByScales(product: Product, rowScales: Doubles, columnScales: Doubles, size: i32): void {
  for (let index = 0; index < size; index++) {
    multiply(product, rowScales[index]);
    multiply(product, columnScales[index]);
  }
}

function multiplyByFronts(product: Product, factors: Factors, rowOfColumn: Ints): void {
  const tree = factors.tree;
  multiplyByScales(product, factors.rowScales, factors.columnScales, factors.size);
  for (let index = 0; index < tree.count; index++) {
    const front = factors.front(index);
    for (let pivot = 0; pivot < front.eliminated; pivot++)
      rowOfColumn[tree.columnAt[front.columns[pivot]]] = tree.rowAt[front.rows[pivot]];
    for (let pivot = 0; pivot < front.eliminated; pivot++) {
      const inverse = front.inverseAt(pivot);
      const coupling = front.couplingAt(pivot);
      multiply(product, coupling == 0 ? inverse : inverse * front.inverseAt(++pivot) - coupling * coupling);
    }
  }
}

function multiplyBySteps(product: Product, factors: Stepwise, rowOfColumn: Ints): void {
  multiplyByScales(product, factors.rowScales, factors.columnScales, factors.size);
  for (let step = 0; step < factors.size; step++) {
    rowOfColumn[factors.columnAt[step]] = factors.rowAt[step];
    multiply(product, factors.inverses[step]);
  }
}

/** A cycle of length k is k - 1 swaps. It overwrites the permutation. */
function isOdd(permutation: Ints, size: i32): bool {
  let swaps = size;
  for (let start = 0; start < size; start++) {
    if (permutation[start] != NONE) swaps--;
    for (let index = start; permutation[index] != NONE;) {
      const next = permutation[index];
      permutation[index] = NONE;
      index = next;
    }
  }
  return (swaps & 1) == 1;
}

/** Sets `product` to 1 / det A, for factors without a zero pivot. `scratch` has a word for each row. */
export function inverseDeterminant(numeric: Numeric, scratch: Ints, product: Product): void {
  product.mantissa = 1;
  product.exponent = 0;
  if (numeric.form == Form.Fronts) multiplyByFronts(product, changetype<Factors>(numeric), scratch);
  else multiplyBySteps(product, changetype<Stepwise>(numeric), scratch);
  if (isOdd(scratch, numeric.size)) product.mantissa = -product.mantissa;
}
