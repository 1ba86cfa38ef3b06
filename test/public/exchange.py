"""Reads and writes files with meshio, SciPy and Python's own parsers.

Usage: exchange.py read FILE... | exchange.py write MESH FOLDER
"""

import csv
import json
import sys

import meshio
import numpy as np
import scipy.io
import scipy.sparse


def read(path):
    if path.endswith(".csv"):
        with open(path, encoding="utf-8-sig", newline="") as file:
            names, *rows = csv.reader(file)
        return {"names": names, "rows": [[float(cell) if cell else None for cell in row] for row in rows]}
    if path.endswith(".mtx"):
        matrix = scipy.sparse.csr_matrix(scipy.io.mmread(path))
        matrix.sum_duplicates()
        return {
            "rows": matrix.shape[0],
            "columns": matrix.shape[1],
            "rowStart": matrix.indptr.tolist(),
            "columnIndex": matrix.indices.tolist(),
            "values": matrix.data.tolist(),
        }
    mesh = meshio.read(path)
    return {
        "points": mesh.points.ravel().tolist(),
        "cells": {block.type: block.data.ravel().tolist() for block in mesh.cells},
        "data": {name: [x if x == x else None for x in values.ravel().tolist()] for name, values in mesh.point_data.items()},
    }


def write(source, folder):
    given = meshio.read(source)
    mesh = meshio.Mesh(given.points.astype(float), [("triangle", given.cells[0].data.astype(np.int32))])
    names = ["part.obj", "part.off"]
    for name in names:
        mesh.write(f"{folder}/{name}")
    for kind in ["stl", "ply"]:
        for binary in [False, True]:
            names.append(f"part-{binary}.{kind}")
            mesh.write(f"{folder}/{names[-1]}", binary=binary)

    random = np.random.default_rng(1)
    general = random.integers(-9, 9, (6, 6)) * (random.random((6, 6)) < 0.5)
    for symmetry, whole in [("general", general[:4]), ("symmetric", general + general.T), ("skew-symmetric", general - general.T)]:
        for field, dense in [("integer", whole), ("real", whole / 7), ("pattern", whole)]:
            for layout, matrix in [("array", dense), ("coordinate", scipy.sparse.coo_matrix(dense))]:
                if field != "pattern" or layout == "coordinate":
                    names.append(f"{layout}-{field}-{symmetry}.mtx")
                    scipy.io.mmwrite(f"{folder}/{names[-1]}", matrix, comment="two\nlines", field=field, symmetry=symmetry)
    return names


print(json.dumps([read(path) for path in sys.argv[2:]] if sys.argv[1] == "read" else write(*sys.argv[2:])))
