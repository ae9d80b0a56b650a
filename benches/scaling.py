"""How the cost of a simulated country grows with days, links and threads. Needs about 15 GB of disk."""

import subprocess
import tempfile
from pathlib import Path
from statistics import mean, median

from measure import ISOHYET, Cost, heading, machine, measure, row

ROUNDS = 3


def simulate(folder: Path, *options: str) -> Path:
    subprocess.run([ISOHYET, "simulate", folder, *options], check=True, capture_output=True)
    return folder / "run.toml"


def run(config: Path, threads: int = 2) -> Cost:
    return measure([ISOHYET, "run", config, f"--threads={threads}"], config.parent / "output")


def spread(ratios: list[float]) -> str:
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def report(label: str, costs: list[Cost], *ratios: str) -> None:
    seconds, megabytes = median(cost.seconds for cost in costs), median(cost.megabytes for cost in costs)
    row(label, f"{seconds:.1f}", f"{megabytes:.0f}", *ratios)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one_day = simulate(folder / "day")
        runs = {
            "One thread": (one_day, 1),
            "1,000 links": (simulate(folder / "few", "--links=1000"), 2),
            "Ten days": (simulate(folder / "days", "--days=10"), 2),
        }
        # A machine's speed drifts within minutes, so each run is held against the days just before and after it.
        days = [run(one_day)]
        results: dict[str, list[tuple[Cost, list[Cost]]]] = {label: [] for label in runs}
        for _ in range(ROUNDS):
            for label, (config, threads) in runs.items():
                cost = run(config, threads)
                days.append(run(one_day))
                results[label].append((cost, days[-2:]))

    print(f"On {machine()}:\n")
    heading("Simulated run", "Time, s", "Memory, MB", "Time against the first", "Memory against the first")
    report("A day, 10,000 links, two threads", days, "", "")
    for label, pairs in results.items():
        times = [cost.seconds / mean(day.seconds for day in around) for cost, around in pairs]
        memories = [cost.megabytes / mean(day.megabytes for day in around) for cost, around in pairs]
        report(label, [cost for cost, _ in pairs], spread(times), spread(memories))


if __name__ == "__main__":
    main()
