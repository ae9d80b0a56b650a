#!/usr/bin/env python3
"""Print the tables of docs/links.md and docs/calibration.md. Needs ../shared and its requirements.txt."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
GERMANY = SHARED / "cases/germany-links"
GOTHENBURG = SHARED / "cases/gothenburg"

# Only the links are scored, so the maps are made as cheaply as possible.
TOKEN_MAPS = ["grid.resolution=50000", "mapping.method=idw", "mapping.radius=30000"]
MIN_MAX = 'links.files=["links_minmax.nc"]'
PASTOREK = 'links.wet_dry={method="rolling-std",pooled=true,quantile=0.9,factor=1,drying="1h"}'
KIM_AND_KWON = 'links.wet_dry={method="rolling-std",centred=false,window="90min",threshold=0.5}'
OVEREEM = [
    "links.wet_dry.method=nearby-links",
    "links.baseline.method=dry-median",
    'links.wet_antenna={method="constant",loss=2.3}',
    "links.min_max.method=weighted",
]
ANTENNAS = "none constant schleiss kharadly-ross kr-alt valtr v-alt minda-nakamura water-film"

Rows = list[tuple[str, list[str]]]


def each(table: str, methods: str) -> Rows:
    return [(f"{table} `{method}`", [f"links.{table}.method={method}"]) for method in methods.split()]


METHODS: Rows = [
    ("Defaults", []),
    *each("wet_dry", "rolling-std"),
    ("wet_dry `rolling-std`, trailing 90 min, 0.5 dB", [KIM_AND_KWON]),
    ("wet_dry `rolling-std`, pooled, 90th percentile", [PASTOREK]),
    *each("wet_dry", "stft nearby-links"),
    *each("baseline", "last-dry dry-mean dry-median"),
    *each("wet_antenna", ANTENNAS),
    *each("power_law", "mie"),
    ("Min/max records, defaults", [MIN_MAX]),
    ("Min/max records, Overeem et al. (2016)", [MIN_MAX, *OVEREEM]),
]
CALIBRATIONS: Rows = [
    ("Wet antennas, all links", []),
    ("Wet antennas, per band", ["--group=band"]),
    ("Wet antennas, per link", ["--group=link"]),
    ("Wet antennas from `valtr`, all links", ["--set=links.wet_antenna.method=valtr"]),
    ("Power law, per link", ["--fit=power-law", "--group=link"]),
    (
        "Power law, per link, gauges on the path",
        ["--fit=power-law", "--group=link", "--reference=along-path"],
    ),
    ("STFT threshold, all links", ["--fit=stft", "--set=links.wet_dry.method=stft"]),
]


def output_of(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    # Status 3 only says that some steps had no data, as happens while a method still lacks history.
    if done.returncode not in (0, 3):
        sys.exit(done.stderr)
    return done.stdout


def print_head(*headings: str) -> None:
    print("", "| " + " | ".join(headings) + " |", "|---" + "|--:" * (len(headings) - 1) + "|", sep="\n")


def print_scores(program: Path, kind: str, reference: Path, rows: Rows) -> None:
    print_head("Settings", "RMSE (mm)", "Pearson", "Bias", "Wet MCC", "Coverage")
    for name, settings in rows:
        with tempfile.TemporaryDirectory() as folder:
            overrides = [f"--set={setting}" for setting in settings + TOKEN_MAPS * (kind == "links")]
            output_of(program, "run", reference.with_name("run.toml"), "--output", folder, *overrides)
            scores = json.loads(output_of(sys.executable, SHARED / "score.py", kind, reference, folder))
        row = "| {name} | {rmse:.3f} | {r:.2f} | {bias_percent:+.0f} % | {wet_mcc:.3f} | {percent:.0f} % |"
        print(row.format(name=name, percent=100 * scores["coverage"], **scores), flush=True)


def methods(program: Path) -> None:
    print_scores(program, "links", GERMANY / "reference_links.nc", METHODS)


def wet_record(program: Path) -> None:
    rows = each("wet_dry", "network radar stft rolling-std")
    rows = [(name, [*settings, "merging.method=ground-only"]) for name, settings in rows]
    print_scores(program, "maps", GOTHENBURG / "reference.nc", rows)


def scattered(links: xr.Dataset) -> xr.Dataset:
    """Each link moved to its own node of a lattice so wide that none has a neighbour."""
    row, column = np.divmod(np.arange(links.sizes["cml_id"]), 22)
    for part, node in [("latitude", 53 + 0.45 * row), ("longitude", -5 + 0.9 * column)]:
        shift = node - links[f"site_a_{part}"].values
        links = links.assign_coords(
            {f"site_{end}_{part}": links[f"site_{end}_{part}"] + shift for end in "ab"}
        )
    return links


def poorer_networks(program: Path) -> None:
    links = xr.load_dataset(GERMANY / "links.nc")
    coarse = links.isel(channel_id=[0]).assign(rsl=lambda ds: ds.rsl.where(ds.rsl > -99.8).round())
    variants = {
        "One sublink, in steps of 1 dB": coarse,
        "The same, one sample in 15 min": coarse.isel(time=slice(7, None, 15)),
        "Every link isolated": scattered(links),
    }
    with tempfile.TemporaryDirectory() as folder:
        rows = []
        for index, (name, variant) in enumerate(variants.items()):
            variant.drop_encoding().to_netcdf(f"{folder}/{index}.nc")
            rows.append((name, [f'links.files=["{folder}/{index}.nc"]']))
        print_scores(program, "links", GERMANY / "reference_links.nc", rows)


def calibration(program: Path) -> None:
    gauges = ['--set=gauges.files=["gauges.nc"]', "--set=gauges.time_label=start"]
    columns = ["RMSE", "relative bias", "Spearman", "weighted error"]
    print_head("Fit", "Links", "RMSE (mm)", "Bias (%)", "Spearman", "Weighted error rate")
    for name, arguments in CALIBRATIONS:
        with tempfile.TemporaryDirectory() as folder:
            said = output_of(
                program, "calibrate", GOTHENBURG / "run.toml", "--output", folder, *gauges, *arguments
            )
        cells = [
            " → ".join(re.findall(rf"^{column}.* (\S+) +(\S+)$", said, re.MULTILINE)[0]) for column in columns
        ]
        print(f"| {name} | {said.split()[0]} | {' | '.join(cells)} |", flush=True)


TABLES: dict[str, Callable[[Path], None]] = {
    "methods": methods,
    "wet-record": wet_record,
    "poorer-networks": poorer_networks,
    "calibration": calibration,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/isohyet")
    arguments = parser.parse_args()
    TABLES[arguments.table](arguments.program)
