"""The accuracy of provisional maps against final ones.

A provisional map is the map of a run whose input ends with its step, so each step is made here from input
that is cut there. Arguments name the cases; by default all.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from measure import ISOHYET, SHARED, heading, row

# Case, and the files that it reads.
CASES = {"germany-links": ["links.nc"], "gothenburg": ["links.nc", "radar.nc"]}

# More than any step's window reaches back.
HISTORY = np.timedelta64(48, "h")


def run(config: Path, output: Path, *settings: str) -> None:
    overrides = [f"--set={setting}" for setting in ("output.file_period=step", *settings)]
    subprocess.run([ISOHYET, "run", config, "--output", output, *overrides], check=True, capture_output=True)


def replay(case: Path, names: list[str], steps: list[dict[str, str]], folder: Path) -> None:
    config = Path(shutil.copyfile(case / "run.toml", folder / "run.toml"))
    inputs = {name: xr.load_dataset(case / name, mask_and_scale=False).drop_encoding() for name in names}
    for step in steps:
        end = np.datetime64(step["end"].removesuffix("Z"))
        for name, data in inputs.items():
            data.sel(time=slice(end - HISTORY, end)).to_netcdf(folder / name)
        run(config, folder / "provisional", f"time.start={step['start']}", f"time.end={step['end']}")


def main() -> None:
    heading("Case", "Products", "RMSE, mm", "Bias, %", "Correlation")
    for name in sys.argv[1:] or CASES:
        inputs = CASES[name]
        case = SHARED / "cases" / name
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            run(case / "run.toml", folder / "final")
            replay(case, inputs, json.loads((folder / "final/run.json").read_text())["steps"], folder)
            for products in ("provisional", "final"):
                command = [
                    sys.executable,
                    SHARED / "score.py",
                    "maps",
                    case / "reference.nc",
                    folder / products,
                ]
                scores = json.loads(subprocess.check_output(list(map(str, command))))
                row(
                    name,
                    products,
                    f"{scores['rmse']:.3f}",
                    f"{scores['bias_percent']:+.0f}",
                    f"{scores['r']:.2f}",
                )


if __name__ == "__main__":
    main()
