"""The peers that Python drives: SciPy, or PETSc if that is the argument. peer.ts has the commands."""

import glob
import sys
import time

import numpy as np


def algebra_peers(sparse):
    def kept(matrix, make):
        """What is made from a matrix in the first run, which is not timed."""
        if not hasattr(matrix, make.__name__):
            setattr(matrix, make.__name__, make(matrix))
        return getattr(matrix, make.__name__)

    def flipped(matrix):
        return matrix.T.tocsr()

    def lists(matrix):
        return [np.flatnonzero(np.arange(count) % 7) for count in matrix.shape]

    def triplets(mesh):
        corners = mesh.indices.reshape(-1, 4)
        return np.tile(x[:16], len(corners)), (np.repeat(corners, 4), np.tile(corners, 4).ravel())

    return {
        "SciPy-add": lambda matrix, _: matrix + kept(matrix, flipped),
        "SciPy-multiply": lambda matrix, _: matrix @ kept(matrix, flipped),
        "SciPy-submatrix": lambda matrix, _: matrix[kept(matrix, lists)[0]][:, kept(matrix, lists)[1]],
        "SciPy-assemble": lambda mesh, _: sparse.coo_matrix(kept(mesh, triplets), shape=2 * mesh.shape[1:]).tocsr(),
    }


def scipy_peers():
    import scipy
    import scipy.io
    import scipy.sparse
    import scipy.sparse.linalg

    current = tuple(map(int, scipy.__version__.split(".")[:2])) >= (1, 12)

    def prepare(shape, row_ptr, col_idx, values):
        return scipy.sparse.csr_matrix((values, col_idx, row_ptr), shape=shape)

    def cg(matrix, b):
        return scipy.sparse.linalg.cg(matrix, b, atol=0, **{"rtol" if current else "tol": 1e-8})[0]

    def lowest_modes(stacked, shifts):
        """A mass matrix stands below the stiffness. The two are parted in the first run, which is not timed."""
        size = stacked.shape[1]
        if not hasattr(stacked, "parts"):
            stacked.parts = stacked[:size].tocsc(), stacked[size:] if stacked.shape[0] > size else None
        stiffness, mass = stacked.parts
        return np.sort(scipy.sparse.linalg.eigsh(stiffness, 10, mass, sigma=shifts[0], tol=1e-8)[0])

    peers = {"SciPy": lambda matrix, x: matrix @ x, "SciPy-CG": cg}
    # The arrays of a CSR matrix are those of its transpose by columns, but that would be another factorization.
    peers["SciPy-splu"] = lambda matrix, b: scipy.sparse.linalg.splu(matrix.tocsc()).solve(b)
    peers["SciPy-eigsh"] = lowest_modes
    peers.update(algebra_peers(scipy.sparse))
    # Older releases parse in Python, and are no match for anyone.
    if current:
        peers["SciPy-mmread"] = lambda matrix, x: scipy.io.mmread("matrix.mtx").tocsr().data
    return prepare, peers


def petsc_peers():
    # Debian keeps the module under PETSc's own folder.
    sys.path += glob.glob("/usr/lib/petscdir/petsc*/*-real/lib/python3/dist-packages")
    from petsc4py import PETSc

    def cg_with(preconditioner):
        def solve(arrays, b):
            matrix = PETSc.Mat().createAIJWithArrays(arrays[0], arrays[1:])
            solver = PETSc.KSP().create()
            solver.setOperators(matrix)
            solver.setType("cg")
            solver.getPC().setType(preconditioner)
            solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
            solver.setTolerances(rtol=1e-8, max_it=100000)
            x = np.zeros_like(b)
            solver.solve(PETSc.Vec().createWithArray(b), PETSc.Vec().createWithArray(x))
            solver.destroy()
            matrix.destroy()
            return x

        return solve

    names = {"PETSc-CG": "none", "PETSc-ICC": "icc", "PETSc-GAMG": "gamg", "PETSc-hypre": "hypre"}
    return lambda *arrays: arrays, {name: cg_with(kind) for name, kind in names.items()}


prepare, peers = petsc_peers() if sys.argv[1] == "petsc" else scipy_peers()
print(" ".join(peers), flush=True)
matrix = x = y = None
for line in sys.stdin:
    command, *words = line.split()
    answer = 0
    if command == "load":
        real = np.float64 if words[0] == "f64" else np.float32
        rows, cols, entries = map(int, words[1:])
        with open("problem.bin", "rb") as file:
            layout = [(np.int32, rows + 1), (np.int32, entries), (real, entries), (real, cols)]
            *arrays, x = [np.fromfile(file, kind, count) for kind, count in layout]
        matrix = prepare((rows, cols), *arrays)
    elif command == "save":
        # A matrix is checked by its product with one vector.
        (y if y.ndim == 1 else y @ (1 + np.arange(y.shape[1]) % 7 / 8)).tofile("result.bin")
    else:
        start = time.perf_counter()
        for _ in range(int(words[2])):
            y = peers[words[0]](matrix, x)
        answer = 1000 * (time.perf_counter() - start)
    print(answer, flush=True)
