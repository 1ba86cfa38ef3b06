"""Classical Runge-Kutta steps with SciPy's CSR product, with the nodes in reverse Cuthill-McKee order.

Usage: stepping.py DATA STEP COUNT, where DATA holds f64: the first and the last exact values, then the columns and
the entries of a matrix with 50 to a row. Prints JSON.
"""

import json
import sys
import time

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

SIZE = 50
data, step, steps = np.fromfile(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
count = len(data) // (2 + 2 * SIZE)
columns, entries = data[2 * count :].reshape(2, -1)
matrix = scipy.sparse.csr_matrix((step * entries, columns.astype(np.int32), SIZE * np.arange(count + 1, dtype=np.int32)))
order = reverse_cuthill_mckee(matrix)
matrix = matrix[order][:, order].sorted_indices()
u, exact = data[: 2 * count].reshape(2, count)[:, order].copy(order="C")

start = time.perf_counter()
for _ in range(steps):
    k1 = matrix @ u
    k2 = matrix @ (u + 0.5 * k1)
    k3 = matrix @ (u + 0.5 * k2)
    k4 = matrix @ (u + k3)
    u += (k1 + k4 + 2 * (k2 + k3)) / 6
seconds = time.perf_counter() - start
print(json.dumps({"seconds": seconds, "error": np.linalg.norm(u - exact) / np.linalg.norm(exact)}))
