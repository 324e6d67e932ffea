// The same work in Chromium, on pages that are cross-origin isolated and that are not, and in Node.

import { execFileSync } from "node:child_process";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { build } from "esbuild";
import { chromium, type Browser } from "playwright-core";
import { browserOptions } from "../../scripts/software-gpu.js";
import { median } from "../../src/statistics.js";
import { WORK, type Times } from "../browser/work.js";
import type { Findings, Setting } from "../suite.js";

const ROUNDS = 5;
const ISOLATION = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};
const NODE_BUNDLE = "build/browser-work.js";
/** Without the project's path mapping, "segsum" is the built package, as in an application. */
const BUNDLE = {
  entryPoints: ["bench/browser/work.ts"],
  bundle: true,
  format: "esm" as const,
  tsconfigRaw: {},
};

/** Serves the script, and for /isolated/NAME and /plain/NAME a page that runs that work. */
async function serve(script: string): Promise<Server> {
  const server = createServer(({ url = "" }, response) => {
    const [, kind, name] = url.split("/");
    const page = `<script type="module">import { WORK } from "/work.js"; window.times = WORK.${name}();</script>`;
    const isPage = Object.hasOwn(WORK, name ?? "");
    const type = isPage ? "text/html" : "text/javascript";
    response.writeHead(200, { "Content-Type": type, ...(kind === "isolated" && ISOLATION) });
    response.end(isPage ? page : url === "/work.js" ? script : "");
  });
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  return server;
}

/** A new context has no cache, of files or of compiled code. */
async function inChromium(browser: Browser, url: string): Promise<Times> {
  const context = await browser.newContext();
  try {
    const page = await context.newPage();
    await page.goto(url, { timeout: 0 });
    if ((await page.evaluate("crossOriginIsolated")) !== url.includes("/isolated/"))
      throw new Error(`${url} does not have the isolation that it was served with`);
    return await page.evaluate("window.times");
  } finally {
    await context.close();
  }
}

function inNode(name: string): Times {
  const script = `import { WORK } from "./${NODE_BUNDLE}"; console.log(JSON.stringify(await WORK.${name}()));`;
  return JSON.parse(
    execFileSync(process.execPath, ["--input-type=module", "--eval", script], { encoding: "utf8" }),
  );
}

export async function browser({ match }: Setting): Promise<Findings> {
  await build({ ...BUNDLE, platform: "node", external: ["segsum"], outfile: NODE_BUNDLE });
  const { outputFiles } = await build({ ...BUNDLE, minify: true, write: false });
  const server = await serve(outputFiles[0].text);
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const options = browserOptions();
  const chrome = await chromium.launch({ ...options, env: { ...process.env, ...options.env } });
  const rows = [];
  try {
    for (const name of Object.keys(WORK).filter((name) => match.test(name))) {
      console.error(`  ${name}`);
      const rounds: Times[][] = [];
      while (rounds.length < ROUNDS)
        rounds.push([
          inNode(name),
          await inChromium(chrome, `${origin}/isolated/${name}`),
          await inChromium(chrome, `${origin}/plain/${name}`),
        ]);
      for (const figure of Object.keys(rounds[0][0])) {
        const [node, isolated, plain] = [0, 1, 2].map((where) =>
          median(rounds.map((round) => round[where][figure])),
        );
        rows.push([figure, node, isolated, plain, isolated / node, plain / node]);
      }
    }
  } finally {
    await chrome.close();
    server.close();
  }
  const title = `Milliseconds in Node ${process.versions.node} and in Chromium ${chrome.version()}; medians of ${ROUNDS} fresh starts`;
  const header = ["work", "Node", "isolated", "not isolated", "isolated / Node", "not isolated / Node"];
  return { tables: [{ title, header, rows }] };
}
