"""One sparse product by PETSc, or one read of as many bytes by BLAS, on one thread.

Usage: product.py DATA petsc|stream, where DATA holds f64: the columns and the entries of a matrix with 70 to a row,
whose rows sum to 1. Prints JSON.
"""

import glob
import json
import os
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path += glob.glob("/usr/lib/petscdir/*/*-real/lib/python3/dist-packages")

import numpy as np
from petsc4py import PETSc


def median_seconds(work):
    times = []
    for _ in range(41):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return np.median(times[1:])


columns, entries = np.fromfile(sys.argv[1]).reshape(2, -1)
rows = len(entries) // 70
if sys.argv[2] == "petsc":
    matrix = PETSc.Mat().createAIJ((rows, rows), csr=(70 * np.arange(rows + 1, dtype=np.int32), columns.astype(np.int32), entries))
    x, y = matrix.createVecs()
    x.set(1)
    result = {"seconds": median_seconds(lambda: matrix.mult(x, y)), "error": np.abs(y.getArray() - 1).max()}
else:
    # Twelve bytes an entry.
    a, b = np.ones((2, 3 * len(entries) // 4))
    result = {"seconds": median_seconds(lambda: a @ b), "error": abs(a @ b - len(a))}
print(json.dumps(result))
