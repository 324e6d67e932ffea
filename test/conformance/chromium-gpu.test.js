import { testInChromium } from "./in-chromium.js";

testInChromium({ isolated: true, backends: ["gpu", "hybrid"] });
