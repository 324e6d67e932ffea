// The page of `npm run lab`, from dropping a file to downloading the results. It leaves screenshots in build/.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { afterAll, expect, onTestFailed, test } from "vitest";
import { launch } from "../support/browser.js";

const server = spawn(process.execPath, ["scripts/lab.js"], { env: { ...process.env, PORT: "0" } });
const [url] = /http:\S+/.exec((await once(server.stdout, "data")).toString());
const browser = await launch();
afterAll(async () => {
  server.kill();
  await browser.close();
});

const N = 6000;
const EDGES = Array.from({ length: N }, (_, row) =>
  row % 700 === 350
    ? ""
    : Array.from({ length: 1 + ((row * row) % 11) }, (_, k) => `${row} ${(row * (k + 1)) % N}\n`).join(""),
).join("");

test("a visitor drops a file, measures, solves, cancels and downloads", async () => {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
  onTestFailed(() => page.screenshot({ path: "build/page-failure.png", fullPage: true }));
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  const status = async (section, pattern) => {
    await page.locator(`#${section} .status`).filter({ hasText: pattern }).waitFor({ timeout: 120_000 });
    await page.locator('#compare button[aria-disabled="false"]').waitFor();
  };
  const drop = (name, content) =>
    page.evaluate(
      ([name, content]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([content], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
      },
      [name, content],
    );

  await page.goto(url);
  await status("matrix", /Poisson/);
  expect(await page.textContent("#machine")).toMatch(/CPU: \d+ thread.*GPU: (?!none)/);
  expect(/software/.test(await page.textContent("#warning"))).toBe(
    /swiftshader/i.test(await page.textContent("#machine")),
  );

  await page.focus("#solve button");
  await page.keyboard.press("Enter");
  await status("solve", /converged after/);
  await page.selectOption("[name=preconditioner]", "none");
  await page.selectOption("[name=backend]", "gpu");
  await page.click("#solve button");
  await page.click("#cancel");
  await status("solve", /aborted/);

  await drop(
    "chain.txt",
    Array.from({ length: 500 }, (_, k) => `${k} ${k} 3\n${k} ${(k + 1) % 500} -${k % 3}\n`).join(""),
  );
  await status("matrix", /^chain/);
  await page.selectOption("[name=backend]", "both");
  await page.click("#solve button");
  await status("solve", /on gpu: converged.*on cpu: converged.*times as fast/);

  await drop("bad.mtx", "%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 <img/src=x>\n");
  await status("matrix", /line 3: "<img\/src=x>" is not a number/);
  await drop("counted.txt", "1 2\n2 3\n3 1\n");
  await status("matrix", /^counted.txt: 4 × 4.*Note: the smallest id is 1/);
  await drop("<b>graph</b>.txt", EDGES);
  await status("matrix", /^<b>graph<\/b>.txt: 6,000 × 6,000.* 9 empty rows/);
  expect(await page.locator(".status *").count()).toBe(0);

  await page.click("#compare button");
  await status("compare", /Checked.*kernels, by the \w+.s clock/);
  await page.fill("[name=T]", "4096");
  await page.keyboard.press("Enter");
  await status("split", /lanes, but this device's limit/);
  await page.fill("[name=T]", "32");
  await page.keyboard.press("Enter");
  await status("split", /took 50%/);
  await page.focus("[name=share]");
  await page.keyboard.press("ArrowRight");
  await status("split", /took 55% in \d+ tiles, 5 of them dirty/);
  expect(await page.textContent("#timeline")).toMatch(/upload[^]*gpu: stage one[^]*scatter/);
  await page.selectOption("[name=backend]", "cpu");
  await page.selectOption("[name=method]", "lsqr");
  await page.click("#solve button");
  await status(
    "solve",
    /^Not solved: max-iterations after 60000 iterations .* Tried lsqr: max-iterations\.$/,
  );
  // The graph has empty rows, and b is 1 in those too.
  await page.selectOption("[name=method]", "direct");
  await page.click("#solve button");
  await status("solve", /^Not solved: singular .* Tried direct: singular\.$/);

  await page.screenshot({ path: "build/page-wide.png", fullPage: true });
  await page.setViewportSize({ width: 360, height: 740 });
  await page.waitForFunction(() => document.documentElement.scrollWidth <= 360);
  await page.screenshot({ path: "build/page-narrow.png", fullPage: true });

  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
  const { version, engine, results } = JSON.parse(await readFile(await download.path(), "utf8"));
  expect({ version, shared: engine.sharedMemory, problems }).toEqual({
    version: 2,
    shared: true,
    problems: [],
  });
  const { timings } = results.find(({ kind }) => kind === "comparison");
  expect(timings.filter(({ correct, ms }) => correct && ms > 0).map(({ name }) => name)).toEqual([
    "CPU",
    "CPU, packed",
    "Hybrid, adaptive",
    "GPU, waited for",
    "GPU, with copies",
    "GPU",
    "CSR-scalar",
    "CSR-vector",
    "JavaScript",
  ]);
});
