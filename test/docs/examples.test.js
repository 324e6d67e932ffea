import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { launch, serve } from "../support/browser.js";
import { runNode } from "../support/process.js";

// examples/policy.js runs in the test of `segsum bench`.
test.each(["heat", "matrix-free"])("examples/%s.js comes close to the exact solution", async (name) => {
  const { stdout, stderr } = await runNode([`examples/${name}.js`]);
  const [, computed, exact] = /centre ([\d.]+), exact ([\d.]+)/.exec(stdout) ?? [stderr];
  expect(Number(computed), stderr).toBeCloseTo(Number(exact), 2);
});

test("examples/diffusion draws heat that has spread from the centre", async () => {
  const [browser, server] = await Promise.all([launch(), serve((path) => readFile(`.${path}`))]);
  const page = await browser.newPage();
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  await page.goto(`${server.url}/examples/diffusion/index.html`);
  // A canvas can be read only in the task that drew it.
  const reds = await page.evaluate(
    () =>
      new Promise((resolve) => {
        const output = document.querySelector("output");
        new MutationObserver(() => {
          if (output.value < 20) return;
          const copy = new OffscreenCanvas(256, 256).getContext("2d");
          copy.drawImage(document.querySelector("canvas"), 0, 0);
          resolve([130, 150, 10].map((x) => copy.getImageData(x, 130, 1, 1).data[0]));
        }).observe(output, { childList: true });
        addEventListener("error", () => resolve([]));
      }),
  );
  await browser.close();
  server.close();
  expect(problems).toEqual([]);
  expect(reds).toEqual([255, expect.toSatisfy((red) => red > 50), 0]);
});
