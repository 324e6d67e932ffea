import { afterAll, describe, expect, test } from "vitest";
import { CASES, finish, runCase } from "./suite.js";

afterAll(finish);

describe.each(["cpu", "gpu", "hybrid"])("%s in Node", (backend) => {
  test.each(Object.keys(CASES))("%s", async (name) => {
    expect(await runCase(backend, name)).toMatchObject({ backend, threads: 2, sharedMemory: true });
  });
});
