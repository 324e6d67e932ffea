import { testInNode } from "./in-node.js";

testInNode(["cpu"]);
