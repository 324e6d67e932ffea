// Modules that scripts/embed.js makes from assembly/, workers/ and shaders/, so that the package needs no loose files.

declare module "#embedded/kernels" {
  /** The module for shared memory, deflated and in base64. Plain base64 would compress a third worse. */
  export const binary: string;
  /** The position of the one byte in which the module for unshared memory differs. */
  export const memoryFlagsAt: number;
}

declare module "#embedded/parser" {
  /** assembly/text/, in base64. */
  export const binary: string;
}

declare module "#embedded/worker-*" {
  const source: string;
  export default source;
}

declare module "#embedded/shaders" {
  /** Each file of shaders/ by its name, less its comments. */
  const shaders: Readonly<Record<string, string>>;
  export default shaders;
}
