"""How the cost of a simulated country grows with days, links and threads. Needs about 15 GB of disk."""

import subprocess
import tempfile
from pathlib import Path

from measure import ISOHYET, Cost, heading, machine, measure, row


def simulate(folder: Path, *options: str) -> Path:
    subprocess.run([ISOHYET, "simulate", folder, *options], check=True, capture_output=True)
    return folder / "run.toml"


def run(config: Path, *options: str, repeats: int = 3) -> Cost:
    return measure([ISOHYET, "run", config, *options], config.parent / "output", repeats)


def main() -> None:
    print(f"On {machine()}:\n")
    heading("Simulated run", "Time, s", "Memory, MB", "Time against the first", "Memory against the first")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one_day = simulate(folder / "day")
        first = run(one_day, "--threads=2")

        def report(label: str, cost: Cost) -> None:
            ratios = cost.seconds / first.seconds, cost.megabytes / first.megabytes
            row(label, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}", *(f"{ratio:.2f}" for ratio in ratios))

        report("A day, 10,000 links, two threads", first)
        report("One thread", run(one_day, "--threads=1"))
        report("1,000 links", run(simulate(folder / "few", "--links=1000"), "--threads=2"))
        report("Ten days", run(simulate(folder / "days", "--days=10"), "--threads=2", repeats=1))


if __name__ == "__main__":
    main()
