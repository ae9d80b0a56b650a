"""Timing whole processes, for the benchmarks beside this file."""

import os
import platform
import shutil
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
ISOHYET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release/isohyet"
EXAMPLES = ISOHYET.parent / "examples"


@dataclass(order=True)
class Cost:
    """Wall time and peak resident memory."""

    seconds: float
    megabytes: float


def measure(command: Sequence[str | Path], output: Path, repeats: int = 1) -> Cost:
    """The median cost of a command that writes into `output`, which is emptied before each run."""
    costs = []
    for _ in range(repeats):
        shutil.rmtree(output, ignore_errors=True)
        os.sync()
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
        costs.append(Cost(time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6))
    return sorted(costs)[len(costs) // 2]


def machine() -> str:
    """The processor and the number of its cores that a benchmark may use."""
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{len(os.sched_getaffinity(0))} cores of {names[0] if names else platform.machine()}"


def row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    """Print the head of a Markdown table."""
    row(*cells)
    row(*["---"] * len(cells))
