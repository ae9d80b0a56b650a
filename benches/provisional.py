"""The accuracy of provisional maps against final ones.

A case is fed to `isohyet watch` a step at a time, and each map is scored as it first appeared.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from live import product_name, watching
from measure import ISOHYET, SHARED, heading, row

# Case, and the kinds of input that come step by step.
CASES = {"germany-links": ["links"], "gothenburg": ["links", "radar"]}

# Before the first step that is fed, all earlier input is there.
BEGINNING = np.datetime64("1970-01-01")


def deliver(data: xr.Dataset, start: np.datetime64, end: np.datetime64, folder: Path) -> None:
    """Write the records that are complete at `end` and were not at `start`."""
    # A level stands for the time after its stamp, and radar for the time before.
    is_new = (
        (data.time >= start) & (data.time < end)
        if "rsl" in data
        else (data.time > start) & (data.time <= end)
    )
    hidden = folder / ".incoming.nc"
    data.isel(time=is_new).to_netcdf(hidden)
    os.utime(hidden, (0, 0))
    hidden.rename(folder / f"{end.astype('datetime64[s]').astype(int)}.nc")


def replay(program: Path, case: Path, kinds: list[str], ends: list[str], folder: Path) -> None:
    inputs = {
        kind: xr.load_dataset(case / f"{kind}.nc", mask_and_scale=False).drop_encoding() for kind in kinds
    }
    settings = ["--set=output.file_period=step", "--deadline=1h", "--poll=1s"]
    for kind in [*kinds, "provisional"]:
        (folder / kind).mkdir()
    settings += [f"--set={kind}.files={folder / kind}/*.nc" for kind in kinds]
    with watching(program, case / "run.toml", folder / "live", *settings) as watcher:
        start = BEGINNING
        for end in ends:
            time = np.datetime64(end.removesuffix("Z"))
            for kind, data in inputs.items():
                deliver(data, start, time, folder / kind)
            watcher.wait_until_idle(end)
            shutil.copy(watcher.output / product_name(end), folder / "provisional")
            start = time


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"any of {', '.join(CASES)}")
    parser.add_argument("--program", type=Path, default=ISOHYET, help="another build of isohyet")
    arguments = parser.parse_args()
    heading("Case", "Products", "RMSE, mm", "Bias, %", "Correlation")
    for name in arguments.cases:
        case = SHARED / "cases" / name
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            run = [arguments.program, "run", case / "run.toml", "--output", folder / "final"]
            subprocess.run(run, check=True, capture_output=True)
            ends = [step["end"] for step in json.loads((folder / "final/run.json").read_text())["steps"]]
            replay(arguments.program, case, CASES[name], ends, folder)
            for products in ("provisional", "final"):
                score = [
                    sys.executable,
                    SHARED / "score.py",
                    "maps",
                    case / "reference.nc",
                    folder / products,
                ]
                scores = json.loads(subprocess.check_output(list(map(str, score))))
                figures = f"{scores['rmse']:.3f}", f"{scores['bias_percent']:+.0f}", f"{scores['r']:.2f}"
                row(name, products, *figures)


if __name__ == "__main__":
    main()
