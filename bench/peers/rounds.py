"""Runs another peer several times in one process, and prints what its last round printed.

Usage: rounds.py ROUNDS SCRIPT [ARGUMENTS]
"""

import contextlib
import io
import runpy
import sys

rounds, sys.argv = int(sys.argv[1]), sys.argv[2:]
for _ in range(rounds):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        runpy.run_path(sys.argv[0], run_name="__main__")
print(printed.getvalue(), end="")
