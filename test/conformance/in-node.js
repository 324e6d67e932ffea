import { afterAll, describe, expect, test } from "vitest";
import { CASES, finish, runCase } from "./suite.js";

export function testInNode(backends) {
  afterAll(finish);

  describe.each(backends)("%s in Node", (backend) => {
    test.each(Object.keys(CASES))("%s", async (name) => {
      expect(await runCase(backend, name)).toMatchObject({ backend, threads: 2, sharedMemory: true });
    });
  });
}
