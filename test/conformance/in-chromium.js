import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ISOLATION, launch, openModule } from "../support/browser.js";
import { namesFor } from "./suite.js";

export function testInChromium({ isolated, backends, names }) {
  describe(isolated ? "an isolated page" : "a page without isolation", () => {
    let browser;
    let page;

    beforeAll(async () => {
      browser = await launch();
      page = await openModule(browser, "test/conformance/suite.js", isolated ? ISOLATION : {});
    });
    afterAll(() => browser.close());

    describe.each(backends)("%s", (backend) => {
      test.each(names ?? namesFor(backend))("%s", async (name) => {
        const info = await page.evaluate((args) => window.loaded.runCase(...args), [backend, name]);
        expect(info).toMatchObject({ backend, sharedMemory: isolated, threads: isolated ? 2 : 1 });
        expect(info.notes.some((note) => /not cross-origin isolated/.test(note))).toBe(!isolated);
      });
    });
  });
}
