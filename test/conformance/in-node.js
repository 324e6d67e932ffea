import { afterAll, describe, expect, test } from "vitest";
import { finish, namesFor, runCase } from "./suite.js";

export function testInNode(backends) {
  afterAll(finish);

  describe.each(backends)("%s in Node", (backend) => {
    test.each(namesFor(backend))("%s", async (name) => {
      expect(await runCase(backend, name)).toMatchObject({ backend, threads: 2, sharedMemory: true });
    });
  });
}
