"""One solve by PETSc's CG under MPI. Arguments: the folder with problem.bin, its rows and entries, and a preconditioner."""

import glob
import json
import sys
import time

import numpy as np

sys.path += glob.glob("/usr/lib/petscdir/petsc*/*-real/lib/python3/dist-packages")
from petsc4py import PETSc

folder, rows, entries, preconditioner = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4]
with open(f"{folder}/problem.bin", "rb") as file:
    layout = [(np.int32, rows + 1), (np.int32, entries), (np.float64, entries), (np.float64, rows)]
    row_ptr, col_idx, values, b = [np.fromfile(file, kind, count) for kind, count in layout]

world = PETSc.COMM_WORLD
first, end = [rows * rank // world.size for rank in (world.rank, world.rank + 1)]
own = slice(row_ptr[first], row_ptr[end])
arrays = row_ptr[first : end + 1] - row_ptr[first], col_idx[own], values[own]
if preconditioner == "icc":
    PETSc.Options().setValue("sub_pc_type", "icc")

world.barrier()
start = time.perf_counter()
matrix = PETSc.Mat().createAIJ(2 * [(end - first, rows)], csr=arrays)
x, right = matrix.createVecs()
right.array = b[first:end]
solver = PETSc.KSP().create()
solver.setOperators(matrix)
solver.setType("cg")
solver.getPC().setType("bjacobi" if preconditioner == "icc" else preconditioner)
solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
solver.setTolerances(rtol=1e-8, max_it=100000)
solver.solve(right, x)
world.barrier()
ms = 1000 * (time.perf_counter() - start)

gather, whole = PETSc.Scatter.toZero(x)
gather.scatter(x, whole)
if world.rank == 0:
    whole.array.tofile(f"{folder}/result.bin")
    print(json.dumps({"ms": ms, "iterations": solver.its}))
