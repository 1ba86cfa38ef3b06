"""Overlapping Chebyshev patches in NumPy: building them, and evaluating ours. Patches go to a pool of threads.

Usage: chebyshev.py PATCHES build|chebval|chebvander|grid THREADS U7b|U8f. PATCHES holds f64: for each patch the corners
of its box, its sizes, and its values with the first axis fastest. Prints JSON.
"""

import functools
import itertools
import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from numpy.polynomial import chebyshev
from scipy.fft import dctn

path, job, threads, name = sys.argv[1:]
f, dimension, side = {
    "U7b": (lambda x, y: np.arctan((x + y * y) / 0.01), 2, 129),
    "U8f": (lambda x, y, z: np.arctan(5 * (x + y) + z), 3, 65),
}[name]
pool = ThreadPoolExecutor(int(threads))
TOLERANCE, OVERLAP = 1e-14, 0.1


def coefficients_of(values):
    """From values at ascending Chebyshev points."""
    result = dctn(np.flip(values), 1) / np.prod(np.array(values.shape) - 1)
    for axis in range(dimension):
        np.moveaxis(result, axis, 0)[[0, -1]] /= 2
    return result


def sample(lower, upper, sizes):
    axes = [a + (b - a) * (1 + chebyshev.chebpts2(size)) / 2 for a, b, size in zip(lower, upper, sizes)]
    return f(*np.meshgrid(*axes, indexing="ij", sparse=True))


def examine(zone):
    """A patch, or the zone's parts. Unlike ours, a patch is not tested between its points."""
    low, high = zone
    lower, upper = np.maximum(-1, low - OVERLAP * (high - low)), np.minimum(1, high + OVERLAP * (high - low))
    sizes = np.abs(coefficients_of(sample(lower, upper, [side] * dimension)))
    envelopes = [np.moveaxis(sizes, axis, 0).reshape(side, -1).max(axis=1) for axis in range(dimension)]
    kept = [max(2, 2 + np.flatnonzero(envelope > TOLERANCE / 5).max()) for envelope in envelopes]
    if max(kept) < side - 4:
        return (lower, upper, sample(lower, upper, kept)), []
    pieces = [[(a, b)] if size < side - 4 else [(a, (a + b) / 2), ((a + b) / 2, b)] for a, b, size in zip(low, high, kept)]
    return None, [np.array(piece).T for piece in itertools.product(*pieces)]


def build():
    patches, level = [], [np.array([[-1.0] * dimension, [1.0] * dimension])]
    while level:
        outcomes = list(pool.map(examine, level))
        patches += [patch for patch, _ in outcomes if patch]
        level = [zone for _, zones in outcomes for zone in zones]
    return patches


def read_patches():
    data, at = np.fromfile(path), 0
    while at < len(data):
        lower, upper, sizes = data[at : at + 3 * dimension].reshape(3, -1)
        at += 3 * dimension + int(sizes.prod())
        yield lower, upper, data[at - int(sizes.prod()) : at].reshape(sizes.astype(int), order="F")


def bump(local, lower, upper):
    """It need not vanish at a wall of the domain."""
    near_wall = ((lower == -1) & (local < 0)) | ((upper == 1) & (local > 0))
    return np.where(near_wall, 1, np.exp(1 - 1 / np.maximum(1e-2, 1 - local * local)))


def by_vandermonde(local, coefficients):
    bases = [chebyshev.chebvander(x, size - 1).T for x, size in zip(local, coefficients.shape)]
    partial = np.tensordot(coefficients, bases[-1], 1)
    for basis in bases[-2::-1]:
        partial = np.einsum("...ip,ip->...p", partial, basis)
    return partial


def at_points(patches, points, series):
    order = np.argsort(points[0])
    points = points[:, order]

    def part(patch):
        lower, upper, coefficients = patch[0][:, None], patch[1][:, None], patch[2]
        first, last = np.searchsorted(points[0], [patch[0][0], patch[1][0]])
        strip = points[1:, first:last]
        inside = first + np.flatnonzero(((strip >= lower[1:]) & (strip <= upper[1:])).all(axis=0))
        local = (2 * points[:, inside] - lower - upper) / (upper - lower)
        # In pieces that stay in the cache.
        values = [series(piece, coefficients) for piece in np.array_split(local, 1 + len(inside) // 2000, axis=1)]
        return inside, bump(local, lower, upper).prod(axis=0), np.concatenate(values)

    sums, weights = np.zeros((2, points.shape[1]))
    for inside, weight, values in pool.map(part, patches):
        sums[inside] += weight * values
        weights[inside] += weight
    result = np.empty(len(sums))
    result[order] = sums / weights
    return result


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
    points = np.random.default_rng(1).uniform(-1, 1, (dimension, 2000 if job == "build" else 1_000_000))
    start = time.perf_counter()
    patches = build() if job == "build" else list(read_patches())
    seconds = time.perf_counter() - start
    patches = [(lower, upper, coefficients_of(values)) for lower, upper, values in patches]
    axis = np.linspace(-1, 1, 200)
    exact = f(*(np.meshgrid(*[axis] * dimension, indexing="ij", sparse=True) if job == "grid" else points))
    series = (lambda local, coefficients: chebyshev.chebval2d(*local, coefficients)) if job == "chebval" else by_vandermonde
    start = time.perf_counter()
    values = on_grid(patches, axis) if job == "grid" else at_points(patches, points, series)
    seconds = seconds if job == "build" else time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "error": np.abs(values - exact).max()}))


main()
