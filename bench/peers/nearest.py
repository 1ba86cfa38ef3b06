"""The nearest 70 of some 3D points by SciPy's cKDTree, queried in the tree's own order.

Usage: nearest.py POINTS THREADS. Prints JSON.
"""

import json
import sys
import time

import numpy as np
from scipy.spatial import cKDTree

points = np.fromfile(sys.argv[1]).reshape(-1, 3)
start = time.perf_counter()
tree = cKDTree(points, leafsize=32, balanced_tree=False)
queries = points[tree.indices]
distances, _ = tree.query(queries, 70, workers=int(sys.argv[2]))
seconds = time.perf_counter() - start
error = max(abs(np.sort(np.linalg.norm(points - queries[k], axis=1))[69] - distances[k, 69]) for k in [0, 31_415, -1])
print(json.dumps({"seconds": seconds, "error": error}))
