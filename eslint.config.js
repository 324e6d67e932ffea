import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

/** Imports run one way; each folder lists the ones that it must not reach. */
const above = {
  matrix: ["cli", "lab", "solvers", "engine", "cpu", "gpu", "schedule", "io"],
  platform: ["cli", "lab", "solvers", "engine", "cpu", "gpu", "schedule", "io"],
  io: ["cli", "lab", "solvers", "engine", "cpu", "gpu", "schedule"],
  cpu: ["cli", "lab", "solvers", "engine", "gpu", "schedule", "io"],
  gpu: ["cli", "lab", "solvers", "engine", "cpu", "schedule", "io"],
  schedule: ["cli", "lab", "solvers", "engine", "cpu", "gpu", "io"],
  engine: ["cli", "lab", "solvers", "io"],
  solvers: ["cli", "lab", "io"],
};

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
      "@typescript-eslint/switch-exhaustiveness-check": [
        "error",
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    // AssemblyScript's @inline is valid TypeScript only on methods, so inlined helpers are static ones.
    files: ["assembly/**/*.ts"],
    rules: { "@typescript-eslint/no-extraneous-class": "off", eqeqeq: "off" },
  },
  Object.entries(above).map(([folder, forbidden]) => ({
    files: [`src/${folder}/**/*.ts`],
    rules: { "no-restricted-imports": ["error", { patterns: forbidden.map((name) => `**/${name}/*`) }] },
  })),
);
