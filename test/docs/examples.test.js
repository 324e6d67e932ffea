import { readFile } from "node:fs/promises";
import { expect, onTestFinished, test } from "vitest";
import { launch, serve } from "../support/browser.js";
import { checkClose } from "../support/check.js";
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

test("examples/membrane finds the pitches of a circle and of a drawn square, at phone width", async () => {
  const [browser, server] = await Promise.all([launch(), serve((path) => readFile(`.${path}`))]);
  onTestFinished(() => [server.close(), browser.close()][1]);
  const page = await browser.newPage({ viewport: { width: 360, height: 740 } });
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  await page.goto(`${server.url}/examples/membrane/index.html`);
  const pitches = async () => {
    await page.getByText("segsum found").waitFor();
    return (await page.locator("#modes button").allTextContents()).map(Number);
  };
  const draw = async (corners) => {
    await page.evaluate(() => scrollTo(0, 0));
    const { x, y } = await page.locator("#drum").boundingBox();
    await page.mouse.move(x + 50, y + 50);
    await page.mouse.down();
    for (const [right, down] of corners) await page.mouse.move(x + right, y + down);
    await page.mouse.up();
  };

  await page.getByRole("button", { name: "Circle" }).click();
  // The ratios of the zeros of Bessel's functions.
  checkClose((await pitches()).slice(0, 6), [1, 1.593, 1.593, 2.136, 2.136, 2.295], 0.011);
  const picture = () => page.locator("#drum").evaluate((canvas) => canvas.toDataURL());
  await expect.poll(picture, { timeout: 60_000 }).not.toBe(await picture());

  await draw([]);
  await page.getByText("Draw a larger loop").waitFor();
  await draw([
    [250, 50],
    [250, 250],
    [50, 250],
    [50, 50],
  ]);
  checkClose(
    (await pitches()).slice(0, 4),
    [2, 5, 5, 8].map((sum) => Math.sqrt(sum / 2)),
    0.02,
  );
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  expect(problems).toEqual([]);
});
