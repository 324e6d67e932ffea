import { spawn } from "node:child_process";

/** Runs a program to its end. It never throws for a status other than 0. */
export function run(program, args, { input, env, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { timeout: 230_000, ...options, env: { ...process.env, ...env } });
    const output = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"])
      child[stream].setEncoding("utf8").on("data", (text) => (output[stream] += text));
    child.stdin.on("error", () => {}).end(input);
    child.on("error", reject).on("close", (status) => resolve({ status, ...output }));
  });
}

export const runNode = (args, options) => run(process.execPath, args, options);

/** Runs the text of a module, in which "segsum" is the built package. */
export const runScript = (script, options) => runNode(["--input-type=module", "--eval", script], options);
