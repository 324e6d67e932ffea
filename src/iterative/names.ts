export type MethodName = "direct" | "cg" | "minres" | "bicgstab" | "gmres" | "lsqr";
export type PreconditionerName = "none" | "jacobi" | "ic0" | "ilu0" | "amg" | "schur";
