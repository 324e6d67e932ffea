// Assertions that need no test framework, so that the conformance suite runs in any JavaScript runtime.

export function check(condition, message) {
  if (!condition) throw new Error(message);
}

export function checkEqual(actual, expected, what = "the result") {
  const [a, b] = [actual, expected].map((value) => (value?.length === undefined ? [value] : value));
  check(a.length === b.length, `${what} has length ${a.length}, not ${b.length}`);
  for (let i = 0; i < a.length; i++) {
    check(a[i] === b[i] || Object.is(a[i], b[i]), `${what}: [${i}] is ${a[i]}, not ${b[i]}`);
  }
}

export function checkClose(actual, expected, tolerance, what = "the result") {
  check(actual.length === expected.length, `${what} has length ${actual.length}, not ${expected.length}`);
  for (let i = 0; i < actual.length; i++) {
    const allowed = tolerance[i] ?? tolerance;
    check(
      Math.abs(actual[i] - expected[i]) <= allowed,
      `${what}: [${i}] is ${actual[i]}, not ${expected[i]} ± ${allowed}`,
    );
  }
}

export async function checkFails(action, code, pattern) {
  let error;
  try {
    await action();
  } catch (thrown) {
    error = thrown;
  }
  check(error, `no error, where one with ${pattern} was due`);
  check(
    error.name === "SegsumError" && error.code === code && pattern.test(error.message),
    `wanted ${code} ${pattern}, got ${error.code}: ${error.message}`,
  );
}
