import { testInChromium } from "./in-chromium.js";

testInChromium({ isolated: false, backends: ["gpu", "hybrid"] });
