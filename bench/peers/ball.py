"""The ball job with SciPy's kd-tree, batched NumPy/LAPACK weights and PETSc's BiCGStab with ILU(0).

Usage: ball.py POINTS INTERIOR_COUNT THREADS, where POINTS holds interleaved f64. Prints JSON.
"""

import glob
import itertools
import json
import os
import resource
import sys
import time
from concurrent.futures import ThreadPoolExecutor

# The systems are too small for LAPACK's own threads: one thread a batch is faster.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Debian keeps petsc4py beside each PETSc build.
sys.path += glob.glob("/usr/lib/petscdir/*/*-real/lib/python3/dist-packages")

import numpy as np
import scipy.sparse
from petsc4py import PETSc
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

DEGREE, SIZE = 4, 70
# Small enough for a batch to stay in cache.
BATCH = 32
EXPONENTS = np.array([e for e in itertools.product(range(DEGREE + 1), repeat=3) if sum(e) <= DEGREE])
ORDER = SIZE + len(EXPONENTS)


def laplacian_weights(offsets: np.ndarray) -> np.ndarray:
    """Weights of r^5 with polynomials, for a batch of stencils about their centres."""
    distance = np.linalg.norm(offsets, axis=2)
    radius = distance.max(axis=1, keepdims=True)
    x = offsets / radius[:, :, None]
    squared = np.empty((len(x), SIZE, SIZE))
    for nodes, out in zip(x, squared):
        cdist(nodes, nodes, "sqeuclidean", out=out)
    spline = np.sqrt(squared)
    spline *= squared
    system = np.zeros((len(x), ORDER, ORDER))
    np.multiply(spline, squared, out=system[:, :SIZE, :SIZE])
    powers = np.ones((3, len(x), DEGREE + 1, SIZE))
    for k in range(DEGREE):
        powers[:, :, k + 1] = powers[:, :, k] * x.transpose(2, 0, 1)
    monomials = powers[0][:, EXPONENTS[:, 0]] * powers[1][:, EXPONENTS[:, 1]] * powers[2][:, EXPONENTS[:, 2]]
    system[:, SIZE:, :SIZE] = monomials
    system[:, :SIZE, SIZE:] = monomials.transpose(0, 2, 1)
    rhs = np.empty((len(x), ORDER, 1))
    scaled = distance / radius
    rhs[:, :SIZE, 0] = 30 * scaled * scaled * scaled
    rhs[:, SIZE:, 0] = 2.0 * ((EXPONENTS.sum(axis=1) == 2) & (EXPONENTS.max(axis=1) == 2))
    # The system is symmetric, and its transpose is already in LAPACK's order.
    return np.linalg.solve(system.transpose(0, 2, 1), rhs)[:, :SIZE, 0] / radius**2


def main() -> None:
    points = np.fromfile(sys.argv[1]).reshape(-1, 3)
    interior, threads = int(sys.argv[2]), int(sys.argv[3])
    start = time.perf_counter()

    # Unknowns in a sweep along x, as ours are: in Halton order ILU(0) takes a thousand iterations.
    points = np.vstack([points[np.argsort(points[:interior, 0])], points[interior:]])
    exact = np.exp(points.sum(axis=1))
    _, neighbours = cKDTree(points).query(points[:interior], SIZE, workers=threads)
    searched = time.perf_counter()

    weights = np.empty((interior, SIZE))

    def fill(first: int) -> None:
        rows = slice(first, min(interior, first + BATCH))
        weights[rows] = laplacian_weights(points[neighbours[rows]] - points[rows, None])

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(fill, range(0, interior, BATCH)))
    weighted = time.perf_counter()

    row_start = np.arange(0, interior * SIZE + 1, SIZE)
    operator = scipy.sparse.csr_matrix((weights.ravel(), neighbours.ravel(), row_start), (interior, len(points)))
    rhs = 3 * exact[:interior] - operator[:, interior:] @ exact[interior:]
    square = operator[:, :interior]
    square.sort_indices()
    matrix = PETSc.Mat().createAIJ(square.shape, csr=(square.indptr, square.indices, square.data))
    solver = PETSc.KSP().create()
    solver.setOperators(matrix)
    solver.setType("bcgs")
    solver.getPC().setType("ilu")
    solver.setPCSide(PETSc.PC.Side.RIGHT)
    solver.setTolerances(rtol=1e-12, max_it=10_000)
    solution = matrix.createVecRight()
    solver.solve(PETSc.Vec().createWithArray(rhs), solution)
    end = time.perf_counter()

    u = solution.getArray()
    result = {
        "seconds": end - start,
        "stages": {"neighbours": searched - start, "weights": weighted - searched, "linear solve": end - weighted},
        "iterations": solver.getIterationNumber(),
        "residual": np.linalg.norm(rhs - square @ u) / np.linalg.norm(rhs),
        "error": np.linalg.norm(u - exact[:interior]) / np.linalg.norm(exact[:interior]),
        "peakMegabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
    }
    print(json.dumps(result))


main()
