// Each js block of the docs runs against the built package, and each ts block is type-checked against it.

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import * as exported from "segsum";
import { runNode, runScript } from "../support/process.js";

const PAGES = [
  "README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const blocksOf = (language) =>
  PAGES.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``, "g"))].map(
      ([, code], index) => [page, index + 1, code],
    ),
  );

test.each(blocksOf("js"))("%s, sample %i, prints what its comments say", async (_page, _number, code) => {
  const { status, stdout, stderr } = await runScript(code, { env: { FORCE_COLOR: "0" } });
  expect(status, stderr).toBe(0);
  const promised = Array.from(code.matchAll(/\/\/ prints: (.*)/g), ([, line]) => line);
  expect(stdout.split("\n").filter(Boolean)).toEqual(promised);
});

test("the ts samples type-check", async () => {
  mkdirSync("build/samples", { recursive: true });
  const files = blocksOf("ts").map(([, , code], index) => {
    writeFileSync(`build/samples/${index}.ts`, code);
    return `build/samples/${index}.ts`;
  });
  expect(files.length).toBeGreaterThan(0);
  const { status, stdout } = await runNode([
    "node_modules/typescript/bin/tsc",
    "--ignoreConfig",
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    ...files,
  ]);
  expect(status, stdout).toBe(0);
});

test("the docs name every export", () => {
  const docs = PAGES.map((page) => readFileSync(page, "utf8")).join();
  expect(Object.keys(exported).filter((name) => !docs.includes(`\`${name}`))).toEqual([]);
});

test("each npm script that the docs name exists", () => {
  const { scripts } = JSON.parse(readFileSync("package.json"));
  const docs = PAGES.map((page) => readFileSync(page, "utf8")).join();
  const named = Array.from(docs.matchAll(/npm run ([\w:]+)/g), ([, name]) => name);
  expect(named).toContain("examples");
  expect(named.filter((name) => !(name in scripts))).toEqual([]);
});
