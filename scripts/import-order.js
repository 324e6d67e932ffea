// An ESLint rule: a file may import only from its own layer and from the layers below it.

import { dirname, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("../src", import.meta.url));

/** `layers` runs from the bottom up. Each is a list of files or folders in src/, which may not import each other. */
export function importOrder(layers) {
  const entries = layers.flatMap((names, rank) => names.map((name) => ({ name, rank })));
  const entryOf = (file) => {
    const path = relative(ROOT, file)
      .split(sep)
      .join("/")
      .replace(/(\.d)?\.[jt]s$/, "");
    return entries.find(({ name }) => path === name || path.startsWith(`${name}/`));
  };
  return {
    create(context) {
      const own = entryOf(context.filename);
      function check({ source }) {
        const other =
          source?.value?.startsWith(".") && entryOf(resolve(dirname(context.filename), source.value));
        if (own && other && other !== own && other.rank >= own.rank)
          context.report({
            node: source,
            message: `${own.name} may not import ${other.name}, which is not below it`,
          });
      }
      return {
        Program: (node) =>
          own || context.report({ node, message: "give this file a layer in eslint.config.js" }),
        "ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration": check,
      };
    },
  };
}
