"""isohyet beside the Python tools and beside its own floor, on the same work in one run.

A peer is timed without its start-up, and isohyet as a whole process. Name another build of isohyet to have it
measured too.
"""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from measure import EXAMPLES, ISOHYET, SHARED, heading, machine, measure, row

# A machine's speed drifts within minutes, so isohyet runs this often before its peer, and as often after it.
REPEATS = 3
IDW = ("time.step=5min", "mapping.method=idw", "mapping.neighbours=8", "mapping.radius=30000")
CITY = ("grid.resolution=25", "time.start=2015-08-27T01:00:00Z", "time.end=2015-08-27T02:00:00Z")


@dataclass
class Contest:
    """One piece of work. In the peer's arguments, `{}` stands for its output folder."""

    name: str
    config: Path
    settings: tuple[str, ...] = ()
    peer: str = ""
    peer_arguments: tuple[str, ...] = ()
    reference: Path | None = None


def contests(day: Path) -> list[Contest]:
    links, city = SHARED / "cases/germany-links", SHARED / "cases/gothenburg"
    return [
        Contest("National day", day / "run.toml", (), "wradlib", ("merge_day.py", str(day), "{}")),
        Contest(
            "`germany-links`",
            links / "run.toml",
            IDW,
            "pycomlink",
            ("links_to_maps.py", "{}", "5"),
            links / "reference.nc",
        ),
        Contest(
            "`gothenburg`",
            city / "run.toml",
            (),
            "mergeplg",
            ("merge_gothenburg.py", "{}", "merge-ked"),
            city / "reference.nc",
        ),
        Contest("An hour at 25 m", city / "run.toml", CITY),
    ]


def products(contest: Contest, output: Path) -> list[str]:
    """The megabytes of the products, and their RMSE if there is a reference."""
    size = f"{sum(path.stat().st_size for path in output.rglob('*') if path.is_file()) / 1e6:.0f}"
    if contest.reference is None:
        return [size, ""]
    command = [sys.executable, SHARED / "score.py", "maps", contest.reference, output]
    return [size, f"{json.loads(subprocess.check_output(list(map(str, command))))['rmse']:.3f}"]


def time_peer(contest: Contest, output: Path) -> tuple[float, float]:
    """The seconds of its work, and those of starting up and ending."""
    script, *arguments = (argument.replace("{}", str(output)) for argument in contest.peer_arguments)
    command = [
        sys.executable,
        str(Path(__file__).with_name("warm.py")),
        str(SHARED / "peers" / script),
        *arguments,
    ]
    began = time.perf_counter()
    seconds = float(subprocess.check_output(command).split()[-1])
    return seconds, time.perf_counter() - began - seconds


def time_floor(contest: Contest, output: Path) -> float:
    """The seconds to only read the input and write the products."""
    return sum(
        map(
            float,
            subprocess.check_output([EXAMPLES / "floor", contest.config, output, *contest.settings]).split(),
        )
    )


def hold(contest: Contest, other: Path | None, folder: Path) -> None:
    """Prints the rows of one contest. Each run gets a new folder, as deleting files slows the next ones."""

    def new() -> Path:
        return Path(tempfile.mkdtemp(dir=folder))

    def run(program: Path, output: Path) -> tuple[float, float]:
        settings = [f"--set={key}" for key in contest.settings]
        cost = measure([program, "run", contest.config, "--output", output, *settings], output)
        return cost.seconds, cost.megabytes

    own_output, peer_output, other_output = new(), new(), new()
    runs = [run(ISOHYET, new()) for _ in range(REPEATS)]
    peer = time_peer(contest, peer_output) if contest.peer else None
    by_other = run(other, other_output) if other else None
    runs += [run(ISOHYET, output) for output in [own_output, *(new() for _ in range(REPEATS - 1))]]
    floor = median(time_floor(contest, new()) for _ in range(REPEATS))

    seconds, megabytes = (median(figures) for figures in zip(*runs, strict=True))
    own = f"{seconds:.2f} ({min(runs)[0]:.2f} to {max(runs)[0]:.2f})"
    row(contest.name, "isohyet", own, "", f"{megabytes:.0f}", *products(contest, own_output), "1")
    row("", "its floor", f"{floor:.2f}", "", "", "", "", f"{floor / seconds:.2f}")
    if peer:
        times = [f"{part:.1f}" for part in peer]
        row("", contest.peer, *times, "", *products(contest, peer_output), f"{peer[0] / seconds:.1f}")
    if by_other:
        costs = f"{by_other[0]:.2f}", "", f"{by_other[1]:.0f}"
        row("", "the other build", *costs, *products(contest, other_output), f"{by_other[0] / seconds:.1f}")


def main() -> None:
    if not (SHARED / "peers").is_dir():
        sys.exit("This benchmark needs the cases and the peers' scripts in ../shared.")
    other = Path(sys.argv[1]) if len(sys.argv) > 1 else None
    print(f"On {machine()}:\n")
    heading(
        "Work",
        "Program",
        "Time, s",
        "Start-up, s",
        "Memory, MB",
        "Products, MB",
        "RMSE, mm",
        "Time over isohyet's",
    )
    with tempfile.TemporaryDirectory() as folder:
        day = Path(folder) / "day"
        subprocess.run([ISOHYET, "simulate", day, "--links=0"], check=True, capture_output=True)
        for contest in contests(day):
            hold(contest, other, Path(folder))


if __name__ == "__main__":
    main()
