// The module of the dense kernels. It is built with relaxed SIMD and without, since an engine that lacks one instruction
// rejects a whole module.

export { updateColumns, updateCopy } from "./update";
