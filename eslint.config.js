import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";
import { importOrder } from "./scripts/import-order.js";

/** Imports run one way: from a later line to an earlier one. */
const LAYERS = [
  ["errors", "pending", "reclaim", "statistics", "embedded"],
  ["arguments"],
  ["option-names"],
  ["matrix", "platform"],
  ["cpu", "gpu", "schedule", "io"],
  ["engine", "factor"],
  ["program"],
  ["operator"],
  ["calls", "cost", "iterative"],
  ["solve", "eigen", "graph", "lab"],
  ["index"],
  ["cli"],
];

export default defineConfig(
  { ignores: ["build", "dist"] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    rules: {
      "no-undef": "off",
      eqeqeq: "error",
      "@typescript-eslint/prefer-literal-enum-member": ["error", { allowBitwiseExpressions: true }],
    },
  },
  {
    files: ["{src,workers,bench,scripts,examples}/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-floating-promises": "error",
    },
  },
  {
    files: ["{assembly,src,workers,bench,scripts,examples}/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { "@typescript-eslint/switch-exhaustiveness-check": "error" },
  },
  {
    // AssemblyScript's @inline is valid TypeScript only on methods, so inlined helpers are static ones.
    files: ["assembly/**/*.ts"],
    rules: { "@typescript-eslint/no-extraneous-class": "off", eqeqeq: "off" },
  },
  {
    files: ["src/**/*.ts"],
    plugins: { segsum: { rules: { "import-order": importOrder(LAYERS) } } },
    rules: { "segsum/import-order": "error" },
  },
  {
    files: ["src/**/*.ts"],
    ignores: ["src/{cpu,factor}/**"],
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector: "ImportDeclaration[source.value=/cpu.kernels/]",
          message: "Call a kernel through a wrapper in src/cpu or src/factor.",
        },
        {
          selector: "TSAsExpression > TSTypeReference[typeName.name='Address']",
          message: "Only src/cpu and src/factor make addresses.",
        },
      ],
    },
  },
  {
    // A bundle that only solves must not carry the file readers.
    files: ["src/{engine,factor,program,operator,calls,cost,iterative,solve,eigen,graph}/**/*.ts"],
    rules: { "no-restricted-imports": ["error", { patterns: ["**/io/*"] }] },
  },
);
