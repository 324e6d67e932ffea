import { unzlibSync } from "fflate/browser";
import { binary, memoryFlagsAt } from "#embedded/kernels";
import type { Exports } from "#embedded/kernel-types";
import { platform } from "#platform";
import { asSegsumError } from "../errors.js";
import type { Pending } from "../pending.js";
import type { Address } from "./address.js";

/** The exports of assembly/index.ts. They return a u32 as if it were signed. */
export type Kernels = Exports<Address>;

/** The limits flag of a memory import that has a maximum and is not shared. */
const UNSHARED = 1;

const modules = new Map<boolean, Pending<WebAssembly.Module>>();

function packedBytes(): Uint8Array<ArrayBuffer> {
  const text = atob(binary);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

function forMemory(bytes: Uint8Array, shared: boolean): Uint8Array<ArrayBuffer> {
  if (!shared) bytes[memoryFlagsAt] = UNSHARED;
  return bytes as Uint8Array<ArrayBuffer>;
}

/** Only a bundle that makes synchronous calls carries an inflater of its own. */
export function kernelBytes(shared: boolean): Uint8Array<ArrayBuffer> {
  return forMemory(unzlibSync(packedBytes()), shared);
}

function unsupportedWasm(error: unknown): Error {
  const need = "segsum needs WebAssembly with SIMD and, under a Content-Security-Policy, 'wasm-unsafe-eval'";
  return asSegsumError(error, "unsupported-platform", need);
}

export function compileAtOnce(bytes: Uint8Array<ArrayBuffer>): WebAssembly.Module {
  try {
    return new WebAssembly.Module(bytes);
  } catch (error) {
    throw unsupportedWasm(error);
  }
}

function compile(shared: boolean): Pending<WebAssembly.Module> {
  const bytes = platform.inflate(packedBytes());
  if (!(bytes instanceof Promise)) return compileAtOnce(forMemory(bytes, shared));
  return bytes
    .then((unpacked) => WebAssembly.compile(forMemory(unpacked, shared)))
    .catch((error: unknown) => {
      throw unsupportedWasm(error);
    });
}

/** Compiled once, so that all engines and workers share the optimised code. */
export function compileKernels(shared: boolean): Pending<WebAssembly.Module> {
  const module = modules.get(shared) ?? compile(shared);
  modules.set(shared, module);
  return module;
}

export type KernelName = keyof Kernels;
export type KernelArguments<Name extends KernelName> = Parameters<Kernels[Name]>;

/** A kernel, as the mailbox of a worker calls it. */
export type AnyKernel = (...args: unknown[]) => number;
