import { build } from "esbuild";
import { createServer } from "node:http";
import { chromium } from "playwright-core";
import { inject } from "vitest";

export const ISOLATION = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};

export function launch() {
  const options = inject("browser");
  return chromium.launch({ ...options, env: { ...process.env, ...options.env } });
}

export async function bundle(entry, options) {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    format: "esm",
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}

/** Serves on loopback what `find` gives for a path and its request. */
export async function serve(find, headers = {}) {
  const server = createServer(async (request, response) => {
    const { pathname } = new URL(request.url, "http://localhost");
    const body = await Promise.resolve(pathname)
      .then((path) => find(path, request))
      .catch(() => undefined);
    const type = /\.m?js$/.test(pathname) ? "text/javascript" : "text/html";
    response.writeHead(body === undefined ? 404 : 200, { "Content-Type": type, ...headers }).end(body);
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}

/** A page on which `window.loaded` holds the exports of a module. */
export async function openModule(browser, entry, headers) {
  const script = await bundle(entry);
  const html = `<script type="module">import * as loaded from "/module.js"; window.loaded = loaded;</script>`;
  const server = await serve((path) => ({ "/": html, "/module.js": script })[path], headers);
  const page = await browser.newPage();
  page.on("close", server.close);
  await page.goto(server.url);
  return page;
}
