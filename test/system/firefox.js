// Playwright drives only its own build of Firefox, so here the page posts its outcome.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { bundle, serve } from "../support/browser.js";

const PREFERENCES = {
  "dom.webgpu.enabled": true,
  "gfx.webgpu.ignore-blocklist": true,
  "dom.max_script_run_time": 0,
  // No name is looked up, and none of the background services starts.
  "network.dns.disabled": true,
  "network.trr.mode": 5,
  "network.proxy.type": 0,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "app.normandy.enabled": false,
  "browser.aboutwelcome.enabled": false,
  "browser.newtabpage.enabled": false,
  "browser.region.network.url": "",
  "browser.safebrowsing.malware.enabled": false,
  "browser.safebrowsing.phishing.enabled": false,
  "browser.startup.homepage_override.mstone": "ignore",
  "datareporting.healthreport.uploadEnabled": false,
  "datareporting.policy.dataSubmissionEnabled": false,
  "dom.push.connection.enabled": false,
  "extensions.getAddons.cache.enabled": false,
  "extensions.update.enabled": false,
  "media.gmp-manager.updateEnabled": false,
  "termsofuse.bypassNotification": true,
};

const LAVAPIPE = { VK_ICD_FILENAMES: "/usr/share/vulkan/icd.d/lvp_icd.x86_64.json", LD_LIBRARY_PATH: "" };

/** Calls `use` in a headless page, with the exports of a module and `argument`, and gives its result. */
export async function runInFirefox(entry, headers, use, argument) {
  const script = await bundle(entry);
  const html = `<script type="module">
    const outcome = await import("/module.js")
      .then((loaded) => (${use})(loaded, ${JSON.stringify(argument)}))
      .catch((error) => ({ error: String(error) }));
    fetch("/outcome", { method: "POST", body: JSON.stringify(outcome) });
  </script>`;
  let report;
  const reported = new Promise((resolve) => (report = resolve));
  const server = await serve(
    (path, request) =>
      path === "/outcome" ? json(request).then(report) : { "/": html, "/module.js": script }[path],
    headers,
  );

  const profile = mkdtempSync(join(tmpdir(), "segsum-firefox-"));
  const lines = Object.entries(PREFERENCES).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});`,
  );
  writeFileSync(join(profile, "user.js"), lines.join("\n"));
  const firefox = spawn(
    process.env.FIREFOX_PATH ?? "firefox-esr",
    ["--headless", "--no-remote", "--profile", profile, server.url],
    {
      env: { ...process.env, ...LAVAPIPE, HOME: profile, XDG_RUNTIME_DIR: profile },
      stdio: ["ignore", "ignore", "pipe"],
      timeout: 230_000,
    },
  );
  let log = "";
  firefox.stderr.on("data", (text) => (log += text));
  const exited = once(firefox, "exit");
  try {
    return await Promise.race([reported, exited.then(() => ({ error: `Firefox ended early: ${log}` }))]);
  } finally {
    firefox.kill();
    server.close();
    await exited.finally(() => rmSync(profile, { recursive: true, maxRetries: 10 }));
  }
}
