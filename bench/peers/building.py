"""Overlapping Chebyshev patches built in NumPy, level by level. Cells go to a pool of threads.

Usage: building.py UNUSED same|lean THREADS U7b|U8f. "same" is the algorithm of `approximate`: its rule for a resolved axis,
and its tests of a patch between its points and at its ancestors' samples. "lean" accepts a patch on its last four
coefficients, and tests nothing. Prints JSON.
"""

import functools
import itertools
import json
import math
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from patches import FUNCTIONS, at_points, by_vandermonde, chebyshev, coefficients_of, dctn, np

rule, threads, name = sys.argv[2:]
f, dimension = FUNCTIONS[name]
SIDE = {2: 129, 3: 65}[dimension]
TOLERANCE, OVERLAP, ROUNDOFF = 1e-14, 0.1, 2.0**-53
PROBES = np.array([-0.918273645, -0.357738972, 0.036785641, 0.591364718, 0.973152864])
ORDERS = np.arange(SIDE)
HALF_AT_ENDS = np.where(ORDERS % (SIDE - 1) == 0, 0.5, 1) / (SIDE - 1)
PLATEAU_ENDS = np.floor(1.25 * (ORDERS + 1) + 5.5).astype(int)
PLATEAU_STARTS = ORDERS[1:][PLATEAU_ENDS[1:] <= SIDE]
pool = ThreadPoolExecutor(int(threads))
chebyshev_points = functools.cache(chebyshev.chebpts2)
evaluations = []


def sample(lower, upper, references):
    axes = [a + (b - a) / 2 * (1 + points) for a, b, points in zip(lower, upper, references)]
    evaluations.append(math.prod(map(len, axes)))
    return axes, f(*np.meshgrid(*axes, indexing="ij", sparse=True, copy=False))


def lean_lengths(values):
    sizes = np.abs(coefficients_of(values))
    envelopes = [np.moveaxis(sizes, axis, 0).reshape(SIDE, -1).max(axis=1) for axis in range(dimension)]
    lengths = [max(2, 2 + np.flatnonzero(envelope > TOLERANCE / 5).max()) for envelope in envelopes]
    return [length if length < SIDE - 4 else None for length in lengths]


def profiles_of(values):
    """For each axis, the coefficients' magnitudes summed over the other axes."""
    sizes = dctn(values, 1)
    np.abs(sizes, out=sizes)
    if dimension == 2:
        return np.array([sizes @ HALF_AT_ENDS, HALF_AT_ENDS @ sizes]) * HALF_AT_ENDS
    plane = sizes @ HALF_AT_ENDS
    last = np.outer(HALF_AT_ENDS, HALF_AT_ENDS).ravel() @ sizes.reshape(-1, SIDE)
    return np.array([plane @ HALF_AT_ENDS, HALF_AT_ENDS @ plane, last]) * HALF_AT_ENDS


def plateau_of(profile, tolerance):
    """The rule of Aurentz and Trefethen, "Chopping a Chebyshev series"."""
    envelope = np.maximum.accumulate(profile[::-1])[::-1] / profile.max() + 1e-300
    starts = envelope[PLATEAU_STARTS]
    is_level = envelope[PLATEAU_ENDS[PLATEAU_STARTS] - 1] > 3 * starts * (1 - np.log(starts) / math.log(tolerance))
    if not is_level.any():
        return None
    floor = tolerance ** (7 / 6)
    end = min(PLATEAU_ENDS[1 + is_level.argmax()], np.count_nonzero(envelope >= floor) + 1)
    return max(1, (np.maximum(envelope[:end], floor) * tolerance ** (-ORDERS[:end] / (3 * (end - 1)))).argmin())


def same_lengths(values, lower, upper, scale):
    """As `judge` in src/chebyshev/resolution.ts. Also returns the error that the patch may have."""
    profiles, largest = profiles_of(values), max(values.max(), -values.min())
    place_noise = ROUNDOFF * (2 * np.maximum(-lower, upper) / (upper - lower)) @ (profiles @ ORDERS)
    noise = (2 * SIDE) ** (dimension / 2) * (ROUNDOFF * scale + place_noise)
    share = max(TOLERANCE * scale / dimension, noise)
    lengths = []
    for profile, tails in zip(profiles, np.cumsum(profiles[:, ::-1], axis=1)):
        plateau = plateau_of(profile, max(TOLERANCE * scale, place_noise / 1000) / largest)
        quarter = tails[SIDE // 4 - 1]
        beyond = 0 if 2 * quarter <= noise else 3 * quarter
        if plateau is None or 2 * beyond > share:
            lengths.append(None)
            continue
        length = max(plateau, SIDE - tails.searchsorted(share / 2 - beyond, "right"))
        lengths.append(max(2, length - np.cumsum(profile[length - 1 :: -1]).searchsorted(2.0**-51 * scale, "right")))
    return lengths, dimension * share


@functools.cache
def barycentric_weights(size):
    weights = (-1.0) ** np.arange(size)
    weights[[0, -1]] /= 2
    return weights


def largest_miss(patch_axes, patch, grids):
    """Each axis gets one interpolation matrix for all the grids together."""
    windows, matrices = [], []
    for axis, own in enumerate(patch_axes):
        ranges = [slice(axes[axis].searchsorted(own[0]), axes[axis].searchsorted(own[-1], "right")) for axes, _ in grids]
        targets = np.concatenate([axes[axis][part] for (axes, _), part in zip(grids, ranges)])
        gaps = targets[:, None] - own
        gaps[gaps == 0] = 1e-150
        terms = barycentric_weights(len(own)) / gaps
        terms /= terms.sum(axis=1, keepdims=True)
        ends = list(itertools.accumulate((part.stop - part.start for part in ranges), initial=0))
        windows.append(ranges)
        matrices.append([terms[start:end] for start, end in zip(ends, ends[1:])])
    miss = 0
    for (_, expected), window, factors in zip(grids, zip(*windows), zip(*matrices)):
        found = patch
        for factor in factors:
            found = found.reshape(factor.shape[1], -1).T @ factor.T
            if found.size == 0:
                break
        else:
            miss = max(miss, np.abs(found.reshape(expected[window].shape) - expected[window]).max())
    return miss


def examine(scale, cell):
    """A patch, or the cell's parts."""
    (low, high), witnesses = cell
    lower, upper = np.maximum(-1, low - OVERLAP * (high - low)), np.minimum(1, high + OVERLAP * (high - low))
    samples = sample(lower, upper, [chebyshev_points(SIDE)] * dimension)
    lengths, allowance = same_lengths(samples[1], lower, upper, scale) if rule == "same" else (lean_lengths(samples[1]), 0)
    if None not in lengths:
        axes, patch = sample(lower, upper, [chebyshev_points(length) for length in lengths])
        if rule == "lean" or largest_miss(axes, patch, [sample(lower, upper, [PROBES] * dimension), *witnesses]) <= 4 * allowance:
            return (lower, upper, patch), []
        lengths = [None] * dimension
    pieces = [[(a, b)] if length else [(a, (a + b) / 2), ((a + b) / 2, b)] for a, b, length in zip(low, high, lengths)]
    seen = [*witnesses, samples] if rule == "same" else []
    return None, [(np.array(piece).T, seen) for piece in itertools.product(*pieces)]


def build():
    # Both functions are largest at a corner.
    scale = abs(f(*[1.0] * dimension))
    patches, level = [], [(np.array([[-1.0] * dimension, [1.0] * dimension]), [])]
    while level:
        outcomes = list(pool.map(functools.partial(examine, scale), level))
        patches += [patch for patch, _ in outcomes if patch]
        level = [cell for _, cells in outcomes for cell in cells]
    return patches


def main():
    start = time.perf_counter()
    patches = build()
    seconds = time.perf_counter() - start
    points = np.random.default_rng(1).uniform(-1, 1, (dimension, 2000))
    series = [(lower, upper, coefficients_of(values)) for lower, upper, values in patches]
    error = np.abs(at_points(pool, series, points, by_vandermonde) - f(*points)).max()
    print(json.dumps({"seconds": seconds, "error": error, "patches": len(patches), "evaluations": sum(evaluations)}))


main()
