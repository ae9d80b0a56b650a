"""Time, memory and accuracy of isohyet beside the Python tools, on the same work in one run."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import ISOHYET, SHARED, heading, machine, measure, row

IDW = ["time.step=5min", "mapping.method=idw", "mapping.neighbours=8", "mapping.radius=30000"]

# Case, isohyet's settings, the peer, and its script and argument.
CONTESTS = [
    ("germany-links", IDW, "pycomlink, 5 min, IDW", "links_to_maps.py", "5"),
    ("gothenburg", [], "mergeplg, external drift", "merge_gothenburg.py", "merge-ked"),
]


def rmse(case: str, output: Path) -> str:
    command = [sys.executable, SHARED / "score.py", "maps", SHARED / "cases" / case / "reference.nc", output]
    return f"{json.loads(subprocess.check_output(list(map(str, command))))['rmse']:.3f}"


def national_day(day: Path, output: Path) -> None:
    """A simulated day of radar and gauges, which is long enough for Python's start-up not to count."""
    subprocess.run([ISOHYET, "simulate", day, "--links=0"], check=True, capture_output=True)
    peer = measure([sys.executable, SHARED / "peers/merge_day.py", day, output], output)
    row(
        "A simulated national day",
        "wradlib, additive IDW",
        f"{peer.seconds:.1f}",
        f"{peer.megabytes:.0f}",
        "",
        "",
    )
    own = measure([ISOHYET, "run", day / "run.toml", "--output", output], output, repeats=3)
    row("", "isohyet", f"{own.seconds:.1f}", f"{own.megabytes:.0f}", "", f"{peer.seconds / own.seconds:.1f}")


def main() -> None:
    if not (SHARED / "peers").is_dir():
        sys.exit("This benchmark needs the cases and the peers' scripts in ../shared.")
    print(f"On {machine()}:\n")
    heading("Case", "Program", "Time, s", "Memory, MB", "RMSE, mm", "Speed-up")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "output"
        for case, settings, name, script, argument in CONTESTS:
            peer = measure([sys.executable, SHARED / "peers" / script, output, argument], output)
            row(case, name, f"{peer.seconds:.1f}", f"{peer.megabytes:.0f}", rmse(case, output), "")
            config, overrides = SHARED / "cases" / case / "run.toml", [f"--set={key}" for key in settings]
            own = measure([ISOHYET, "run", config, "--output", output, *overrides], output, repeats=5)
            costs = f"{own.seconds:.2f}", f"{own.megabytes:.0f}"
            row("", "isohyet", *costs, rmse(case, output), f"{peer.seconds / own.seconds:.1f}")
        national_day(Path(folder) / "day", output)


if __name__ == "__main__":
    main()
