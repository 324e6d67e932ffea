// Modules that scripts/embed.js makes from assembly/, workers/ and shaders/, so that the package needs no loose files.

declare module "#kernels/*" {
  const module: import("./cpu/compile.js").EmbeddedModule;
  export default module;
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
