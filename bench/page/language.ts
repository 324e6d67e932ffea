// uPlot fails on import where the browser's language is no valid tag, as with "en-US@posix" under the C locale.
// The page is in English anyway.
Object.defineProperty(navigator, "language", { value: "en-US" });
