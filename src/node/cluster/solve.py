"""Solves matrix.petsc with rhs.petsc, from its own folder, into solution.petsc.

Usage: mpiexec -n RANKS python3 solve.py [PETSc options]
"""

import glob
import json
import os
import sys

# Debian keeps petsc4py beside each PETSc build.
sys.path += glob.glob("/usr/lib/petscdir/*/*-real/lib/python3/dist-packages")

try:
    import petsc4py

    petsc4py.init(sys.argv)
    from petsc4py import PETSc
except ImportError as error:
    sys.exit(f"meshfree: petsc4py is missing: {error}")

# The fill of each rank's incomplete factors. A level that fails is followed by the next.
LEVELS = [0, 1, 2]


def path(name):
    return os.path.join(os.path.dirname(os.path.abspath(__file__)), name)


def load(kind, name):
    viewer = PETSc.Viewer().createBinary(path(name), "r")
    loaded = kind().create().load(viewer)
    viewer.destroy()
    return loaded


def main():
    matrix, rhs = load(PETSc.Mat, "matrix.petsc"), load(PETSc.Vec, "rhs.petsc")
    x = rhs.duplicate()
    options = PETSc.Options()
    has_own = any(options.hasName(name) for name in ["pc_type", "sub_pc_type", "sub_pc_factor_levels"])
    iterations = 0
    for level in LEVELS[:1] if has_own else LEVELS:
        if not has_own:
            options["sub_pc_factor_levels"] = level
        solver = PETSc.KSP().create()
        solver.setOperators(matrix)
        # On the right, so that the residual that it measures is the true one.
        solver.setType("gmres")
        solver.setGMRESRestart(60)
        solver.setPCSide(PETSc.PC.Side.RIGHT)
        solver.getPC().setType("asm")
        solver.setTolerances(rtol=1e-12, atol=0, max_it=1000 * (level + 1))
        solver.setFromOptions()
        solver.solve(rhs, x)
        iterations += solver.getIterationNumber()
        reason = solver.getConvergedReason()
        solver.destroy()
        if reason > 0:
            break
    if reason <= 0:
        names = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items() if name.isupper()}
        sys.exit(f"meshfree: not converged: {names.get(reason, reason)} after {iterations} iterations")

    # Under another name first, so that a rank that fails leaves no solution behind.
    options["viewer_binary_skip_info"] = None
    viewer = PETSc.Viewer().createBinary(path("solution.part"), "w")
    x.view(viewer)
    viewer.destroy()
    PETSc.COMM_WORLD.barrier()
    if PETSc.COMM_WORLD.rank == 0:
        with open(path("solution.json"), "w") as file:
            json.dump({"ranks": PETSc.COMM_WORLD.size, "iterations": iterations}, file)
        os.replace(path("solution.part"), path("solution.petsc"))


main()
