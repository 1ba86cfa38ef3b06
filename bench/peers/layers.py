"""Layer problems by SciPy's solve_bvp, with exact Jacobians.

Usage: layers.py DATA NAME COUNT. Untimed, it first finds the first mesh, the scale of the slope and the tolerance
that reach an error of 1e-8 soonest. Prints JSON.
"""

import json
import sys
import time
import warnings

import numpy as np
from numpy import cos, exp, pi, sin
from scipy.integrate import solve_bvp

# The ends, u'' and its derivatives in u and u', the solution, and the layer's width.
LAYERS = {
    "wall": (
        (0, 1),
        lambda x, u, v: (pi * cos(pi * x) - v) / 1e-4 - pi**2 * sin(pi * x),
        lambda v: (0, -1e4),
        lambda x: exp(-x / 1e-4) + sin(pi * x),
        1e-4,
    ),
    "walls": (
        (-1, 1),
        lambda x, u, v: (u - (1 + 1e-8 * pi**2) * cos(pi * x)) / 1e-8,
        lambda v: (1e8, 0),
        lambda x: cos(pi * x) + exp((x - 1) / 1e-4) + exp(-(x + 1) / 1e-4),
        1e-4,
    ),
    "corner": (
        (0, 1),
        lambda x, u, v: (1 - v * v) / 0.05,
        lambda v: (0, -2 * v / 0.05),
        lambda x: 1 + 0.05 * np.log(np.cosh((x - 0.745) / 0.05)),
        0.05,
    ),
}
(lower, upper), bend, slopes, exact, width = LAYERS[sys.argv[2]]
places = lower + (upper - lower) * (1 - cos(np.linspace(0, pi, 20001))) / 2


def solve(nodes, scale, tolerance):
    def jacobian(x, y):
        matrix = np.zeros((2, 2, len(x)))
        in_value, in_slope = slopes(y[1] / scale)
        matrix[0, 1], matrix[1, 0], matrix[1, 1] = 1 / scale, scale * in_value, in_slope
        return matrix

    mesh, rise = np.linspace(lower, upper, nodes), (exact(upper) - exact(lower)) / (upper - lower)
    return solve_bvp(
        lambda x, y: np.vstack([y[1] / scale, scale * bend(x, y[0], y[1] / scale)]),
        lambda a, b: np.array([a[0] - exact(lower), b[0] - exact(upper)]),
        mesh,
        np.vstack([exact(lower) + rise * (mesh - lower), np.full(nodes, scale * rise)]),
        fun_jac=jacobian,
        bc_jac=lambda a, b: (np.array([[1.0, 0], [0, 0]]), np.array([[0, 0], [1.0, 0]])),
        tol=tolerance,
        max_nodes=100000,
    )


def timed(settings, count):
    start = time.perf_counter()
    for _ in range(count):
        found = solve(*settings)
    return time.perf_counter() - start, np.abs(found.sol(places)[0] - exact(places)).max()


warnings.simplefilter("ignore")
trials = []
for nodes in (11, 101):
    for scale in (1, width):
        for tolerance in 10 ** -np.arange(2, 9, 0.5):
            seconds, error = timed((nodes, scale, tolerance), 1)
            if error <= 1e-8:
                trials.append((seconds, (nodes, scale, tolerance)))
                break
seconds, error = timed(min(trials)[1], int(sys.argv[3]))
print(json.dumps({"seconds": seconds, "error": error}))
