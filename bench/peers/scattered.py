"""SciPy's RBFInterpolator with 30 neighbours.

Usage: scattered.py DATA, where DATA holds f64: sites, queries, values at the sites, exact values. Prints JSON.
"""

import json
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
result = RBFInterpolator(sites, values, neighbors=30)(queries)
seconds = time.perf_counter() - start
errors = np.abs(result - exact)
print(json.dumps({"seconds": seconds, "largestError": errors.max(), "rmsError": np.sqrt(np.mean(errors**2))}))
