import { unpack } from "#unpack";
import { asSegsumError } from "../errors.js";

/** A Wasm module for shared memory, as scripts/embed.js writes it. */
export interface EmbeddedModule {
  /** As text, which "#unpack" turns into bytes. */
  packed: string;
  /** The position of the one byte in which the module for unshared memory differs. */
  memoryFlagsAt: number;
}

/** The limits flag of a memory import that has a maximum and is not shared. */
const UNSHARED = 1;

const compiled = new Map<EmbeddedModule, { shared?: WebAssembly.Module; unshared?: WebAssembly.Module }>();

export function unsupportedWasm(error: unknown): Error {
  const need = "segsum needs WebAssembly with SIMD and, under a Content-Security-Policy, 'wasm-unsafe-eval'";
  return asSegsumError(error, "unsupported-platform", need);
}

/** Compiles once, so that all engines and workers share the optimised code. */
export function compile(embedded: EmbeddedModule, shared: boolean): WebAssembly.Module {
  const versions = compiled.get(embedded) ?? {};
  compiled.set(embedded, versions);
  return (versions[shared ? "shared" : "unshared"] ??= compileAnew(embedded, shared));
}

/** Whether this platform has all the instructions of a module. */
export function isSupported(embedded: EmbeddedModule, shared: boolean): boolean {
  return compiled.has(embedded) || WebAssembly.validate(bytesOf(embedded, shared));
}

function bytesOf({ packed, memoryFlagsAt }: EmbeddedModule, shared: boolean): Uint8Array<ArrayBuffer> {
  const bytes = unpack(packed);
  if (!shared) bytes[memoryFlagsAt] = UNSHARED;
  return bytes;
}

function compileAnew(embedded: EmbeddedModule, shared: boolean): WebAssembly.Module {
  try {
    return new WebAssembly.Module(bytesOf(embedded, shared));
  } catch (error) {
    throw unsupportedWasm(error);
  }
}
