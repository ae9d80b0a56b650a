"""How the cost of a simulated country grows with days, links and threads. Needs about 15 GB of disk."""

import subprocess
import tempfile
from pathlib import Path
from statistics import median

from measure import ISOHYET, heading, machine, measure, row

ROUNDS = 3


def simulate(folder: Path, *options: str) -> Path:
    subprocess.run([ISOHYET, "simulate", folder, *options], check=True, capture_output=True)
    return folder / "run.toml"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one_day = simulate(folder / "day")
        runs = {
            "A day, 10,000 links, two threads": (one_day, 2),
            "One thread": (one_day, 1),
            "1,000 links": (simulate(folder / "few", "--links=1000"), 2),
            "Ten days": (simulate(folder / "days", "--days=10"), 2),
        }
        # In turns, so that a machine that slows down for some minutes slows every row.
        rounds = [
            [
                measure([ISOHYET, "run", config, f"--threads={threads}"], config.parent / "output")
                for config, threads in runs.values()
            ]
            for _ in range(ROUNDS)
        ]

    def spread(ratios: list[float]) -> str:
        return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"

    print(f"On {machine()}:\n")
    heading("Simulated run", "Time, s", "Memory, MB", "Time against the first", "Memory against the first")
    for index, label in enumerate(runs):
        pairs = [(costs[index], costs[0]) for costs in rounds]
        row(
            label,
            f"{median(cost.seconds for cost, _ in pairs):.1f}",
            f"{median(cost.megabytes for cost, _ in pairs):.0f}",
            spread([cost.seconds / first.seconds for cost, first in pairs]) if index else "",
            spread([cost.megabytes / first.megabytes for cost, first in pairs]) if index else "",
        )


if __name__ == "__main__":
    main()
