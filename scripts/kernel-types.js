// Derives the TypeScript types of a Wasm module's functions from their AssemblyScript declarations.

import { SourceKind } from "assemblyscript";

const NUMBERS = new Set(["i32", "u32", "f32", "f64"]);

/** `usize` and the classes are addresses. A kernel that takes a size or a count declares it as a u32. */
function typeOf(prototype, node, isResult) {
  const name = node.name.identifier.text;
  if (name === "void") return "void";
  if (name === "bool") return isResult ? "0 | 1" : "boolean";
  if (NUMBERS.has(name)) return "number";
  if (name === "usize") return "Address";
  const element = prototype.lookup(name) ?? prototype.lookup(name, true);
  if (element?.declaration.values) return "number";
  if (element?.declaration.members) return "Address";
  throw new Error(`the kernel ${prototype.name} has a type that cannot cross to TypeScript: ${name}`);
}

/** A transform for asc, which hands the declarations to `take` as the text of a .d.ts file. */
export function declareExports(take) {
  return {
    afterInitialize(program) {
      const entry = [...program.filesByName.values()].find(
        ({ source }) =>
          source.sourceKind === SourceKind.UserEntry && !source.normalizedPath.startsWith("~lib"),
      );
      const functions = [...entry.exports].filter(([, element]) => element.declaration.signature);
      const lines = functions.map(([name, prototype]) => {
        const { parameters, returnType } = prototype.declaration.signature;
        const list = parameters.map(({ name, type }) => `${name.text}: ${typeOf(prototype, type, false)}`);
        return `  ${name}(${list.join(", ")}): ${typeOf(prototype, returnType, true)};\n`;
      });
      take(`export interface Exports<Address> {\n${lines.join("")}}\n`);
    },
  };
}
