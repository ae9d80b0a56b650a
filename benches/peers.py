"""Time, memory and accuracy of isohyet beside the Python tools, on the same work in one run."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import ISOHYET, SHARED, heading, machine, measure, row

IDW = ["time.step=5min", "mapping.method=idw", "mapping.neighbours=8", "mapping.radius=30000"]

# Case, isohyet's settings, the peer, its script and argument, and how often the peer is run.
CONTESTS = [
    ("germany-links", IDW, "pycomlink, 5 min, IDW", "links_to_maps.py", "5", 1),
    ("germany-radar", [], "wradlib, additive IDW", "merge_national.py", "wradlib-idw", 3),
    ("gothenburg", [], "mergeplg, external drift", "merge_gothenburg.py", "merge-ked", 1),
]


def rmse(case: str, output: Path) -> str:
    command = [sys.executable, SHARED / "score.py", "maps", SHARED / "cases" / case / "reference.nc", output]
    return f"{json.loads(subprocess.check_output(list(map(str, command))))['rmse']:.3f}"


def main() -> None:
    if not (SHARED / "peers").is_dir():
        sys.exit("This benchmark needs the cases and the peers' scripts in ../shared.")
    print(f"On {machine()}:\n")
    heading("Case", "Program", "Time, s", "Memory, MB", "RMSE, mm", "Speed-up")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "output"
        for case, settings, name, script, argument, repeats in CONTESTS:
            peer = measure([sys.executable, SHARED / "peers" / script, output, argument], output, repeats)
            row(case, name, f"{peer.seconds:.1f}", f"{peer.megabytes:.0f}", rmse(case, output), "")
            config, overrides = SHARED / "cases" / case / "run.toml", [f"--set={key}" for key in settings]
            own = measure([ISOHYET, "run", config, "--output", output, *overrides], output, repeats=5)
            costs = f"{own.seconds:.2f}", f"{own.megabytes:.0f}"
            row("", "isohyet", *costs, rmse(case, output), f"{peer.seconds / own.seconds:.1f}")


if __name__ == "__main__":
    main()
