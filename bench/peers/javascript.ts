// These libraries are installed in this folder, so only a module in it can import them.

export { DirectedGraph } from "graphology";
export { default as graphologyPagerank } from "graphology-metrics/centrality/pagerank.js";
export * as math from "mathjs";
