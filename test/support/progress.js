const INTERVAL_MS = 10_000;

/** Says how far the running files are. In a log, Vitest prints nothing about a file until it has ended. */
export class Progress {
  running = new Set();

  onTestRunStart() {
    this.timer = setInterval(() => this.running.forEach(report), INTERVAL_MS).unref();
  }

  onTestModuleStart(file) {
    this.running.add(file);
  }

  onTestModuleEnd(file) {
    this.running.delete(file);
  }

  onTestRunEnd() {
    clearInterval(this.timer);
  }
}

function report(file) {
  const all = [...file.children.allTests()];
  const done = all.filter((test) => test.result().state !== "pending");
  console.log(` … ${file.relativeModuleId}: ${done.length} of ${all.length} tests done`);
}
