"""How soon a national map follows its data in a live run, with all waits included.

The input is simulated, in files of five minutes. Other builds that are named are measured beside this one.
"""

import argparse
import os
import random
import shutil
import statistics
import subprocess
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from live import product_name, watching
from measure import ISOHYET, heading, machine, row

START = datetime(2024, 6, 1, tzinfo=UTC)
STEP = timedelta(minutes=5)
ENDINGS = {"links": "nc", "gauges": "csv", "radar": "nc"}
STEPS_MEASURED = 7


def files(step: int) -> list[str]:
    return [f"{kind}/{START + step * STEP:%Y%m%dT%H%M}.{ending}" for kind, ending in ENDINGS.items()]


def end_of(step: int) -> str:
    return f"{START + (step + 1) * STEP:%Y-%m-%dT%H:%M:%SZ}"


def latencies(program: Path, feed: Path, folder: Path, behind: int) -> tuple[list[float], float]:
    """The seconds from copying the files of a step to its map, and the peak MB, after `behind` steps."""
    for kind in ENDINGS:
        (folder / kind).mkdir(parents=True)
    for name in (name for step in range(behind) for name in files(step)):
        os.link(feed / name, folder / name)
    config = Path(shutil.copyfile(feed / "run.toml", folder / "run.toml"))
    seconds = []
    pauses = random.Random(1)
    with watching(program, config, folder / "output") as watcher:
        for step in range(behind, behind + STEPS_MEASURED):
            watcher.wait_until_idle(end_of(step - 1))
            # Files come at any moment between two polls.
            time.sleep(pauses.uniform(0.5, 2.5))
            for name in files(step):
                shutil.copyfile(feed / name, folder / name)
            began = time.perf_counter()
            watcher.wait((watcher.output / product_name(end_of(step))).exists)
            seconds.append(time.perf_counter() - began)
        return seconds, watcher.megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("others", nargs="*", type=Path, help="other builds of isohyet")
    parser.add_argument("--days", nargs="+", type=float, default=[1, 3], help="days of data behind the steps")
    parser.add_argument("--feed", type=Path, help="keep the simulated input in this folder")
    arguments = parser.parse_args()
    print(f"On {machine()}\n")
    with tempfile.TemporaryDirectory(dir=arguments.feed and arguments.feed.parent) as temporary:
        feed = arguments.feed or Path(temporary) / "feed"
        if not (feed / "run.toml").exists():
            days = f"--days={int(max(arguments.days)) + 1}"
            subprocess.run(
                [ISOHYET, "simulate", feed, days, "--file-length=5min"], check=True, capture_output=True
            )
        heading("Days behind", "Program", "Median, s", "Range, s", "Peak memory, MB")
        for days in arguments.days:
            for program in [ISOHYET, *arguments.others]:
                folder = Path(temporary) / "live"
                seconds, megabytes = latencies(program, feed, folder, round(timedelta(days) / STEP))
                shutil.rmtree(folder)
                name = "this build" if program == ISOHYET else program
                spread = f"{min(seconds):.1f} to {max(seconds):.1f}"
                row(f"{days:g}", name, f"{statistics.median(seconds):.1f}", spread, f"{megabytes:.0f}")


if __name__ == "__main__":
    main()
