import { testInNode } from "./in-node.js";

testInNode(["gpu", "hybrid"]);
