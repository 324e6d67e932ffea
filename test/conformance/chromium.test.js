import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ISOLATION, launch, openModule } from "../support/browser.js";
import { CASES } from "./suite.js";

describe.each([
  ["an isolated page", true],
  ["a page without isolation", false],
])("%s", (_, isolated) => {
  let browser;
  let page;

  beforeAll(async () => {
    browser = await launch();
    page = await openModule(browser, "test/conformance/suite.js", isolated ? ISOLATION : {});
  });
  afterAll(() => browser.close());

  describe.each(["cpu", "gpu", "hybrid"])("%s", (backend) => {
    test.each(Object.keys(CASES))("%s", async (name) => {
      const info = await page.evaluate((args) => window.loaded.runCase(...args), [backend, name]);
      expect(info).toMatchObject({ backend, sharedMemory: isolated, threads: isolated ? 2 : 1 });
      expect(info.notes.some((note) => /not cross-origin isolated/.test(note))).toBe(!isolated);
    });
  });
});
