"""Cavoretto and De Rossi's two-stage refinement for their first Poisson problem, in NumPy and LAPACK.

Usage: twoStage.py DATA THREADS, where DATA is not used. Prints JSON.
"""

import json
import os
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = sys.argv[2]

import numpy as np
from scipy.linalg import inv, solve
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from scipy.stats.qmc import Halton

EPSILON, SIDE, FIRST_THRESHOLD, SECOND_THRESHOLD = 4, 15, 0.5, 1e-4


def bowl(points):
    return 400 * ((points - 0.5) ** 2).sum(axis=1)


def kernel(points, centres):
    s = EPSILON * cdist(points, centres)
    return np.exp(-s) * (((s + 6) * s + 15) * s + 15)


def outward(points):
    return (points > 1 - 1e-12).astype(float) - (points < 1e-12)


def system(points, centres):
    is_boundary = outward(points).any(axis=1)
    s = EPSILON * cdist(points, centres)
    matrix = np.exp(-s) * (((1 - s) * s + 6) * s + 6) * EPSILON**2
    matrix[is_boundary] = kernel(points[is_boundary], centres)
    b = bowl(points)
    return matrix, np.where(is_boundary, 1 / (1 + b), 1600 * (1 - b) / (1 + b) ** 3)


def grid(side):
    return np.stack(np.meshgrid(*[np.linspace(0, 1, side)] * 2), axis=-1).reshape(-1, 2)


start = time.perf_counter()
points = grid(SIDE)
while True:
    centres = points + outward(points) / (SIDE - 1)
    matrix, rhs = system(points, centres)
    inverse = inv(matrix, check_finite=False)
    coefficients = inverse @ rhs
    marked = np.abs(coefficients / np.diag(inverse)) > FIRST_THRESHOLD
    if not marked.any():
        break
    offset = cKDTree(points).query(points, 2)[0][:, 1].min() / 2
    added = (points[marked, None] + offset * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])).reshape(-1, 2)
    added = added[((added > -1e-12) & (added < 1 + 1e-12)).all(axis=1)]
    points = np.unique(np.rint(np.vstack([points, added]) / offset).astype(int), axis=0) * offset

halton = Halton(2, scramble=False).fast_forward(1)
while True:
    # A product with the inverse is good enough to mark nodes, but not for the solution.
    coefficients = solve(matrix, rhs, check_finite=False)
    other = solve(*system(points, points), check_finite=False)
    tests = halton.random(len(points))
    marked = np.abs(kernel(tests, centres) @ coefficients - kernel(tests, points) @ other) > SECOND_THRESHOLD
    if not marked.any():
        break
    points, centres = np.vstack([points, tests[marked]]), np.vstack([centres, tests[marked]])
    matrix, rhs = system(points, centres)

errors = kernel(grid(40), centres) @ coefficients - 1 / (1 + bowl(grid(40)))
print(json.dumps({"seconds": time.perf_counter() - start, "error": np.sqrt(np.mean(errors**2)), "nodes": len(points)}))
