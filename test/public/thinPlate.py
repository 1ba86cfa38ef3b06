"""Prints the root-mean-square error of SciPy's global thin-plate spline on held-out sites.

Each argument is a JSON file of rows (x, y, value): the sites to fit, then those to test.
"""

import json
import sys

import numpy as np
from scipy.interpolate import RBFInterpolator

fitted, tested = (np.array(json.load(open(path))) for path in sys.argv[1:])
fitted = fitted[np.unique(fitted[:, :2], axis=0, return_index=True)[1]]
spline = RBFInterpolator(fitted[:, :2], fitted[:, 2], kernel="thin_plate_spline")
print(np.sqrt(np.mean((spline(tested[:, :2]) - tested[:, 2]) ** 2)))
