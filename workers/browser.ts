import { expose } from "comlink";
import { JobLoop } from "./job-loop.js";

expose(new JobLoop(self));
