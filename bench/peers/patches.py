"""What the Chebyshev peers share: the two arctangents, and the blend of overlapping patches at scattered points."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from numpy.polynomial import chebyshev
from scipy.fft import dctn

FUNCTIONS = {
    "U7b": (lambda x, y: np.arctan((x + y * y) / 0.01), 2),
    "U8f": (lambda x, y, z: np.arctan(5 * (x + y) + z), 3),
}


def coefficients_of(values):
    """From values at ascending Chebyshev points."""
    result = dctn(np.flip(values), 1) / np.prod(np.array(values.shape) - 1)
    for axis in range(values.ndim):
        np.moveaxis(result, axis, 0)[[0, -1]] /= 2
    return result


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


def at_points(pool, patches, points, series):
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
