"""Runs a peer's script in a process that has finished starting up, and prints the seconds of the script alone.

Start-up is the script's imports, and Numba's compiling of pycomlink's loops. Usage: warm.py SCRIPT [ARGUMENT]...
"""

import ast
import runpy
import sys
import time
from pathlib import Path

import numpy as np


def compile_pycomlink() -> None:
    """Calls each of its compiled loops on a few values."""
    from pycomlink.processing import baseline
    from pycomlink.spatial.interpolator import IdwKdtreeInterpolator

    values = np.arange(20.0)
    baseline.baseline_constant(values, values > 10, 5)
    columns, rows = np.meshgrid(values, values)
    IdwKdtreeInterpolator(nnear=8, max_distance=30e3)(x=values, y=values, z=values, xgrid=columns, ygrid=rows)


def main() -> None:
    sys.argv.pop(0)
    script = Path(sys.argv[0])
    sys.path.insert(0, str(script.parent))
    sys.dont_write_bytecode = True
    for line in ast.parse(script.read_text()).body:
        if isinstance(line, ast.Import):
            for name in line.names:
                __import__(name.name)
        elif isinstance(line, ast.ImportFrom) and line.module:
            __import__(line.module, fromlist=[name.name for name in line.names])
    if "pycomlink" in sys.modules:
        compile_pycomlink()
    began = time.perf_counter()
    runpy.run_path(str(script), run_name="__main__")
    print(time.perf_counter() - began)


if __name__ == "__main__":
    main()
