// `node scripts/install.js FOLDER` installs a private package of this repository, unless it is up to date.

import { execSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const [folder] = process.argv.slice(2);
const lock = readFileSync(join(folder, "package-lock.json"), "utf8");
// Written last, so that an interrupted install is repeated.
const installedLock = join(folder, "node_modules/.installed-lock.json");

if (!existsSync(installedLock) || readFileSync(installedLock, "utf8") !== lock) {
  console.error(`Installing the packages of ${folder}.`);
  execSync("npm ci --no-audit --no-fund", { cwd: folder, stdio: ["ignore", process.stderr, process.stderr] });
  writeFileSync(installedLock, lock);
}
