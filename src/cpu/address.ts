declare const isAddress: unique symbol;

/** A position in Wasm memory, as an unsigned number. A length or an index cannot be passed for one. */
export type Address = number & { readonly [isAddress]: true };

/** No block starts here, so the kernels take it for "none". */
export const NULL = 0 as Address;

export function offset(address: Address, bytes: number): Address {
  return (address + bytes) as Address;
}
