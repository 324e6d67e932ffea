import { expose } from "comlink";
import { Laboratory } from "./laboratory.js";

expose(new Laboratory());
