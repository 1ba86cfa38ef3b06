"""SciPy's RBFInterpolator with 30 neighbours, its queries shared among processes.

Usage: scattered.py DATA THREADS, where DATA holds f64: sites, queries, values at the sites, exact values. Prints JSON.
"""

import json
import multiprocessing
import os
import sys
import time

# Its systems are too small for LAPACK's threads, which only slow it.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.interpolate import RBFInterpolator

data = np.fromfile(sys.argv[1])
count = len(data) // 6
sites, queries = data[: 4 * count].reshape(2, count, 2)
values, exact = data[4 * count :].reshape(2, count)
start = time.perf_counter()
fit = RBFInterpolator(sites, values, neighbors=30)


def evaluate(part):
    return fit(part)


# It holds the interpreter's lock, so threads would not help.
if sys.argv[2] == "1":
    result = fit(queries)
else:
    with multiprocessing.get_context("fork").Pool(int(sys.argv[2])) as pool:
        order = np.argsort(queries[:, 0])
        result = np.empty(count)
        result[order] = np.concatenate(pool.map(evaluate, np.array_split(queries[order], int(sys.argv[2]))))
seconds = time.perf_counter() - start
errors = np.abs(result - exact)
print(json.dumps({"seconds": seconds, "error": errors.max(), "rmsError": np.sqrt(np.mean(errors**2))}))
