// The text of shaders.

import shaders from "#embedded/shaders";

export function constantsOf(values: object): string {
  return Object.entries(values)
    .flatMap(([name, value]) => (typeof value === "number" ? [`const ${name} = ${value}u;`] : []))
    .join("\n");
}

/** A file of shaders/, with its includes in place. */
export function shaderSource(name: string): string {
  return shaders[name].replace(/#include "(.+?)"/g, (_, included: string) => shaderSource(included));
}
