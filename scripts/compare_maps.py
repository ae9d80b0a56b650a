#!/usr/bin/env python3
"""Print the table in docs/mapping.md: the RMSE of every method on the cases in ../shared.

usage: scripts/compare_maps.py [PROGRAM]    (default: target/release/isohyet)
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
WITHOUT_RADAR = "germany-links"
CASES = [WITHOUT_RADAR, "gothenburg", "germany-radar", "xband-twin"]
MAPPINGS = ["auto", "kriging", "idw"]
MERGINGS = ["auto", "ground-only", "additive", "multiplicative", "mixed", "external-drift", "conditional"]


def rmse(program: Path, case: str, mapping: str, merging: str) -> str:
    """One cell of the table."""
    if case == WITHOUT_RADAR and merging != "ground-only":
        return ""
    folder = SHARED / "cases" / case
    settings = [
        f"mapping.method={mapping}",
        f"merging.method={merging}",
        "mapping.uncertainty=false",
        'output.formats=["netcdf"]',
        "output.file_period=day",
        "output.sweeps=false",
    ]
    with tempfile.TemporaryDirectory() as output:
        run = [str(program), "run", str(folder / "run.toml"), "--output", output]
        done = subprocess.run(
            run + [f"--set={setting}" for setting in settings], capture_output=True, text=True, check=False
        )
        if done.returncode != 0:
            sys.exit(done.stderr)
        score = [sys.executable, str(SHARED / "score.py"), "maps", str(folder / "reference.nc"), output]
        scores = json.loads(subprocess.run(score, stdout=subprocess.PIPE, check=True).stdout)
    return f"{scores['rmse']:.3f}"


def main() -> None:
    """Run and score each method on each case."""
    program = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "target/release/isohyet"
    methods = [(mapping, merging) for merging in MERGINGS for mapping in MAPPINGS]
    # External drift is a kind of kriging, and the last two interpolate nothing under the radar.
    methods.remove(("idw", "external-drift"))
    methods += [("auto", "mean-field"), ("auto", "radar-only")]
    print("| `merging.method` | `mapping.method` |", " | ".join(CASES), "|")
    print("|---|---|" + "---:|" * len(CASES))
    for mapping, merging in methods:
        cells = " | ".join(rmse(program, case, mapping, merging) for case in CASES)
        print(f"| `{merging}` | `{mapping}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
