"""Finite elements on a TetGen mesh, as an independent reference for -laplace(u) = source, or for elasticity, in a closed part.

Usage: fem.py JOB.json, which holds:
  vertices, triangles  the surface, flat; marks: a number for each triangle
  values               for each mark, u there, or null for an insulated face
  source, order        a constant; 1 or 2
  solid                optional: young, poisson and force, in place of the source. u is then a vector, and so are the results
  volume               the largest tetrahedron; optimise: whether TetGen improves the mesh
  points               optional, flat: where to evaluate u
  wantsMesh            optional: also return the mesh and u at its vertices
"""
import glob
import json
import subprocess
import sys
import tempfile
from itertools import combinations
from pathlib import Path

# Debian keeps petsc4py beside each PETSc build.
sys.path += glob.glob("/usr/lib/petscdir/*/*-real/lib/python3/dist-packages")

import numpy as np
from petsc4py import PETSc
from scipy import sparse
from scipy.spatial import cKDTree

EDGES = list(combinations(range(4), 2))


def tetrahedralise(job):
    vertices, triangles = np.reshape(job["vertices"], (-1, 3)), np.reshape(job["triangles"], (-1, 3))
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"{len(vertices)} 3 0 0", *(f"{k} {x!r} {y!r} {z!r}" for k, (x, y, z) in enumerate(vertices.tolist()))]
        lines += [f"{len(triangles)} 1", *(f"3 {a} {b} {c} {mark + 1}" for (a, b, c), mark in zip(triangles, job["marks"]))]
        Path(folder, "part.smesh").write_text("\n".join([*lines, "0", "0", ""]))
        quality = "q1.5" if job.get("optimise", True) else "O0"
        subprocess.run(["tetgen", f"-pzQ{quality}a{job['volume']:.20f}", "part.smesh"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        read = lambda kind, dtype: np.loadtxt(Path(folder, f"part.1.{kind}"), skiprows=1, dtype=dtype)[:, 1:]
        return read("node", float)[:, :3], read("ele", np.int64), read("face", np.int64)


def shape_values(weights, order):
    """From barycentric coordinates, along the last axis."""
    if order == 1:
        return weights
    return np.concatenate([weights * (2 * weights - 1), np.stack([4 * weights[..., i] * weights[..., j] for i, j in EDGES], -1)], -1)


def reference_integrals(order):
    """Of the shape functions, and of products of their barycentric derivatives. The rule is exact for quadratics."""
    points = np.full((4, 4), (5 - 5**0.5) / 20) + np.eye(4) / 5**0.5
    slopes = np.stack([(shape_values(points + step, order) - shape_values(points - step, order)) / 2 for step in np.eye(4)], -1)
    return shape_values(points, order).mean(0), np.einsum("qia,qjb->abij", slopes, slopes) / 4


def stiffness(job, gradients, volumes, products):
    """Of each cell: by component and shape function, twice. Also the load on each unit of volume."""
    cells, width = len(volumes), products.shape[-1]
    pair = lambda x, y: (gradients[:, x, :, None] * gradients[:, y, None, :] * volumes[:, None, None]).reshape(-1, 16) @ products.reshape(16, -1)
    laplacian = sum(pair(x, x) for x in range(3))
    if "solid" not in job:
        return laplacian.reshape(cells, 1, width, 1, width), [job["source"]]
    young, poisson, force = (job["solid"][key] for key in ("young", "poisson", "force"))
    shear = young / (2 + 2 * poisson)
    blocks = [[shear * (2 * poisson / (1 - 2 * poisson) * pair(x, y) + pair(y, x) + (x == y) * laplacian) for y in range(3)] for x in range(3)]
    return np.reshape(blocks, (3, 3, cells, width, width)).transpose(2, 0, 3, 1, 4), force


def solve(job, points, cells, faces):
    order, count = job["order"], len(points)
    key = lambda a, b: np.minimum(a, b) * count + np.maximum(a, b)
    dofs, face_dofs = cells, faces[:, :3]
    if order == 2:
        edges, places = np.unique(np.stack([key(cells[:, i], cells[:, j]) for i, j in EDGES], 1), return_inverse=True)
        dofs = np.hstack([cells, count + places.reshape(-1, 6)])
        face_dofs = np.hstack([face_dofs, np.stack([count + np.searchsorted(edges, key(faces[:, i], faces[:, j])) for i, j in combinations(range(3), 2)], 1)])
    size, width = dofs.max() + 1, dofs.shape[1]
    frames = np.concatenate([np.ones((len(cells), 4, 1)), points[cells]], 2)
    inverses, volumes = np.linalg.inv(frames), np.abs(np.linalg.det(frames)) / 6
    means, products = reference_integrals(order)
    local, force = stiffness(job, inverses[:, 1:], volumes, products)
    fields = len(force)
    ids = np.hstack([fields * dofs + k for k in range(fields)])
    matrix = sparse.csr_matrix((local.ravel(), (np.repeat(ids, fields * width, 1).ravel(), np.tile(ids, fields * width).ravel())), (fields * size,) * 2)
    load = np.outer(np.bincount(dofs.ravel(), (volumes[:, None] * means).ravel(), size), force).ravel()

    u, free = np.zeros((size, fields)), np.full((size, fields), True)
    for mark, value in enumerate(job["values"]):
        if value is not None:
            fixed = face_dofs[faces[:, 3] == mark + 1].ravel()
            u[fixed], free[fixed] = value, False
    u, free = u.ravel(), free.ravel()
    inner = matrix[free][:, free].tocsr()
    solver = PETSc.KSP().create()
    solver.setOperators(PETSc.Mat().createAIJ(inner.shape, csr=(inner.indptr, inner.indices, inner.data)))
    solver.setType("cg")
    solver.getPC().setType("icc" if fields == 1 else "cholesky")
    if fields > 1:
        solver.getPC().setFactorSolverType("mumps")
    solver.setTolerances(rtol=1e-10, max_it=20000)
    x = PETSc.Vec().createWithArray(np.zeros(inner.shape[0]))
    solver.solve(PETSc.Vec().createWithArray((load - matrix @ u)[free]), x)
    if solver.getConvergedReason() <= 0:
        raise RuntimeError("The finite-element solve did not converge.")
    u[free] = x.getArray()
    return u.reshape(size, fields), dofs, inverses


def evaluate(queries, u, dofs, inverses, centres, order):
    """In the cell, of those nearby, that holds each point best."""
    values, tree = np.empty(len(queries)), cKDTree(centres)
    pending = np.arange(len(queries))
    for nearby in (12, 200):
        missed = []
        for batch in np.array_split(pending, 1 + len(pending) * nearby // 500000):
            cells = tree.query(queries[batch], min(nearby, len(centres)))[1]
            weights = np.einsum("px,pcxa->pca", np.hstack([np.ones((len(batch), 1)), queries[batch]]), inverses[cells])
            rows, best = np.arange(len(batch)), weights.min(2).argmax(1)
            values[batch] = (shape_values(weights[rows, best], order) * u[dofs[cells[rows, best]]]).sum(1)
            missed.append(batch[weights[rows, best].min(1) < -1e-6])
        pending = np.concatenate(missed)
        if len(pending) == 0:
            break
    return values


def main():
    job = json.loads(Path(sys.argv[1]).read_text())
    points, cells, faces = tetrahedralise(job)
    u, dofs, inverses = solve(job, points, cells, faces)
    queries = np.reshape(job.get("points", []), (-1, 3))
    result = {"unknowns": u.size, "values": []}
    if len(queries):
        result["values"] = np.transpose([evaluate(queries, own, dofs, inverses, points[cells].mean(1), job["order"]) for own in u.T]).ravel().tolist()
    if job.get("wantsMesh"):
        result["mesh"] = {"vertices": points.ravel().tolist(), "cells": cells.ravel().tolist(), "values": u[: len(points)].ravel().tolist()}
    print(json.dumps(result))


main()
