"""The accuracy of the defaults on every case that is at hand, beside the best peer.

usage: scoreboard.py [--program PATH] [--set KEY=VALUE]... [CASE]...
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cases
from measure import ISOHYET, SHARED, heading, row
from skill import Skill, score

SWEEPS = "truth"
HOURLY = ("time.step=1h",)
TWO_NETWORKS = (
    'gauges=[{name="official", files="official.csv"}, {name="personal", files="stations.nc", trusted=false}]'
)


@dataclass
class Entry:
    """One row. The peer's RMSE is the one published with the case."""

    case: str
    what: str
    settings: tuple[str, ...] = ()
    peer: str = ""
    reference: str = "reference.nc"


BOARD = [
    Entry("germany-links", "along the links, 1 h", (), "0.460 pycomlink", "reference_links.nc"),
    Entry(
        "germany-links",
        "the same from min/max levels",
        ('links.files=["links_minmax.nc"]',),
        "0.582 pycomlink",
        "reference_links.nc",
    ),
    Entry("germany-links", "maps, 1 h", (), "0.638 pycomlink"),
    Entry("germany-links", "5-min maps summed to 1 h", ("time.step=5min",), "0.638 pycomlink"),
    Entry("douala", "15 min", (), "0.489 pycomlink"),
    Entry("douala", "1 h", HOURLY),
    Entry("gothenburg", "15 min", (), "0.296 mergeplg"),
    Entry("gothenburg", "1 h", HOURLY),
    Entry("germany-radar", "1 h", (), "0.319 wradlib"),
    Entry("gothenburg-week", "15 min", (), "0.324 radar alone"),
    Entry("gothenburg-week", "1 h", HOURLY),
    Entry(
        "gothenburg-week",
        "15 min from hourly gauges",
        ('gauges.files=["gauges_hourly.csv"]',),
        "0.324 radar alone",
    ),
    Entry(
        "gothenburg-week",
        "15 min from daily gauges",
        ('gauges.files=["gauges_daily.csv"]',),
        "0.324 radar alone",
    ),
    Entry("amsterdam", "1 h"),
    Entry("amsterdam", "1 h, the stations not trusted", (TWO_NETWORKS,)),
    Entry("xband-twin", "simulated, 15 min"),
    Entry("xband-twin-high", "simulated, 15 min"),
    Entry("xband-twin", "simulated sweeps, dB", (), "2.34 ZPHI", SWEEPS),
    Entry(
        "xband-twin", "the same without phase", ("radar.attenuation.use_phase=false",), "2.97 wradlib", SWEEPS
    ),
]


def assess(program: Path, folder: Path, settings: Sequence[str], reference: str = "reference.nc") -> Skill:
    """Runs the case in `folder` and scores it."""
    lean = ['output.formats=["netcdf"]', "output.file_period=day"]
    with tempfile.TemporaryDirectory() as output:
        command = [str(program), "run", str(folder / "run.toml"), "--output", output]
        command += [f"--set={setting}" for setting in (*lean, *settings)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        # Status 3 says that some steps had no data, which the score counts against the run.
        if done.returncode not in (0, 3):
            sys.exit(done.stderr)
        if reference != SWEEPS:
            return score(folder / reference, Path(output))
        scorer = [sys.executable, str(SHARED / "score.py"), "sweeps", str(folder), output]
        return Skill(json.loads(subprocess.check_output(scorer))["rmse"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help="only these cases")
    parser.add_argument("--program", type=Path, default=ISOHYET, help="another build of isohyet")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for every run")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - {entry.case for entry in BOARD}:
        parser.error(f"there is no case {min(unknown)}")
    absent = set()
    heading("Case", "Scored", "RMSE", "Bias, %", "In band, %", "Best peer's RMSE")
    for entry in BOARD:
        if arguments.cases and entry.case not in arguments.cases:
            continue
        if (folder := cases.find(entry.case)) is None:
            absent.add(entry.case)
            continue
        skill = assess(arguments.program, folder, [*entry.settings, *arguments.set], entry.reference)
        bias = "" if skill.bias is None else f"{skill.bias:+.0f}"
        in_band = "" if skill.in_band is None else f"{skill.in_band:.0f}"
        row(f"`{entry.case}`", entry.what, f"{skill.rmse:.3f}", bias, in_band, entry.peer)
    if absent:
        print(f"\nLeft out, for want of their data in ../shared/cases: {', '.join(sorted(absent))}.")


if __name__ == "__main__":
    main()
