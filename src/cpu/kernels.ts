import { inflateSync } from "fflate/browser";
import { binary, memoryFlagsAt } from "#embedded/kernels";
import type { Exports } from "#embedded/kernel-types";
import { asSegsumError } from "../errors.js";
import type { Address } from "./address.js";

/** The exports of assembly/index.ts. They return a u32 as if it were signed. */
export type Kernels = Exports<Address>;

/** The limits flag of a memory import that has a maximum and is not shared. */
const UNSHARED = 1;

const modules = new Map<boolean, Promise<WebAssembly.Module>>();

export function kernelBytes(shared: boolean): Uint8Array<ArrayBuffer> {
  const bytes = inflateSync(
    Uint8Array.from(atob(binary), (character) => character.charCodeAt(0)),
  ) as Uint8Array<ArrayBuffer>;
  if (!shared) bytes[memoryFlagsAt] = UNSHARED;
  return bytes;
}

export function unsupportedWasm(error: unknown): Error {
  const need = "segsum needs WebAssembly with SIMD and, under a Content-Security-Policy, 'wasm-unsafe-eval'";
  return asSegsumError(error, "unsupported-platform", need);
}

/** Compiled once, so that all engines and workers share the optimised code. */
export function compileKernels(shared: boolean): Promise<WebAssembly.Module> {
  const module =
    modules.get(shared) ??
    WebAssembly.compile(kernelBytes(shared)).catch((error: unknown) => {
      throw unsupportedWasm(error);
    });
  modules.set(shared, module);
  return module;
}

export type KernelName = keyof Kernels;
export type KernelArguments<Name extends KernelName> = Parameters<Kernels[Name]>;

/** A kernel, as the mailbox of a worker calls it. */
export type AnyKernel = (...args: unknown[]) => number;
