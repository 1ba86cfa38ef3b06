"""Our Chebyshev patches evaluated by NumPy. Patches go to a pool of threads.

Usage: evaluation.py PATCHES chebval|chebvander|grid THREADS U7b|U8f. PATCHES holds f64: for each patch the corners of its
box, its sizes, and its values with the first axis fastest. Prints JSON.
"""

import functools
import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from patches import FUNCTIONS, at_points, bump, by_vandermonde, chebyshev, coefficients_of, np

path, job, threads, name = sys.argv[1:]
f, dimension = FUNCTIONS[name]
pool = ThreadPoolExecutor(int(threads))


def read_patches():
    data, at = np.fromfile(path), 0
    while at < len(data):
        lower, upper, sizes = data[at : at + 3 * dimension].reshape(3, -1)
        at += 3 * dimension + int(sizes.prod())
        yield lower, upper, data[at - int(sizes.prod()) : at].reshape(sizes.astype(int), order="F")


def on_grid(patches, axis):
    def part(patch):
        lower, upper, values = patch
        slices = tuple(slice(np.searchsorted(axis, a), np.searchsorted(axis, b, "right")) for a, b in zip(lower, upper))
        bumps = []
        for a, b, own in zip(lower, upper, slices):
            local = (2 * axis[own] - a - b) / (b - a)
            bumps.append(bump(local, a, b))
            values = np.tensordot(values, bumps[-1][:, None] * chebyshev.chebvander(local, values.shape[0] - 1), (0, 1))
        return slices, functools.reduce(np.multiply.outer, bumps), values

    sums, weights = np.zeros((2, *[len(axis)] * dimension))
    for slices, weight, values in pool.map(part, patches):
        sums[slices] += values
        weights[slices] += weight
    return np.divide(sums, weights, out=sums)


def main():
    points = np.random.default_rng(1).uniform(-1, 1, (dimension, 1_000_000))
    patches = [(lower, upper, coefficients_of(values)) for lower, upper, values in read_patches()]
    axis = np.linspace(-1, 1, 200)
    exact = f(*(np.meshgrid(*[axis] * dimension, indexing="ij", sparse=True) if job == "grid" else points))
    series = (lambda local, coefficients: chebyshev.chebval2d(*local, coefficients)) if job == "chebval" else by_vandermonde
    start = time.perf_counter()
    values = on_grid(patches, axis) if job == "grid" else at_points(pool, patches, points, series)
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "error": np.abs(values - exact).max()}))


main()
