import { testInChromium } from "./in-chromium.js";

for (const isolated of [true, false]) testInChromium({ isolated, backends: ["cpu"] });
