#!/usr/bin/env python3
"""Print the manual's tables of every attenuation correction on the simulated case xband-twin.

Needs ../shared and the packages in tests/python/requirements.txt.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
CASE = SHARED / "cases/xband-twin"

NETWORKS = {"47 links": '["links.nc"]', "7 links": '["links_seoul7.nc"]', "No links": "[]"}
CORRECTIONS = [
    "method=none",
    "method=hitschfeld-bordan",
    "method=dpr",
    "method=rsml",
    "method=rmml",
    "method=rmml combine=median",
    "method=sml",
    "method=mml",
    "method=mml combine=median",
    "method=auto use_phase=false",
    "method=auto",
]
MAPS = [
    "radar.attenuation.method=none",
    "radar.attenuation.use_phase=false",
    "radar.attenuation.method=auto",
    "radar.follow_motion=false",
    "radar.z_r.method=power-law",
    "radar.z_r.method=specific-attenuation",
]
RADAR_ALONE = ["mapping.method=idw", "merging.method=radar-only"]


def score(program: Path, kind: str, settings: list[str]) -> dict[str, float]:
    """Run the case with these settings and return what the scorer says."""
    with tempfile.TemporaryDirectory() as output:
        overrides = [f"--set={setting}" for setting in [*settings, 'output.formats=["netcdf"]']]
        run = [str(program), "run", str(CASE / "run.toml"), "--output", output, *overrides]
        done = subprocess.run(run, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            sys.exit(done.stderr)
        reference = CASE if kind == "sweeps" else CASE / "reference.nc"
        scorer = [sys.executable, str(SHARED / "score.py"), kind, str(reference), output]
        scores: dict[str, float] = json.loads(subprocess.check_output(scorer))
        return scores


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/isohyet")
    program = parser.parse_args().program

    row("`radar.attenuation`", *NETWORKS)
    row(*["---"] * 4)
    for correction in CORRECTIONS:
        settings = [f"radar.attenuation.{setting}" for setting in correction.split()] + RADAR_ALONE
        runs = (score(program, "sweeps", [*settings, f"links.files={files}"]) for files in NETWORKS.values())
        row(f"`{correction}`", *(f"{scores['rmse']:.2f}" for scores in runs))

    print()
    row("Setting", "Radar alone", "Bias", "Merged with 47 links", "Bias")
    row(*["---"] * 5)
    for setting in MAPS:
        runs = (score(program, "maps", [setting, *merging]) for merging in (RADAR_ALONE, []))
        row(f"`{setting}`", *(f"{scores['rmse']:.3f} | {scores['bias_percent']:+.0f} %" for scores in runs))


if __name__ == "__main__":
    main()
