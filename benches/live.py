"""A folder that `isohyet watch` follows, for the benchmarks beside this file."""

import json
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

# Seconds after which a watcher is taken to be stuck.
LONGEST_WAIT = 1800


class Watcher:
    """A running `isohyet watch` and its output folder."""

    def __init__(self, process: subprocess.Popen[bytes], output: Path) -> None:
        self.process = process
        self.output = output

    def wait(self, has_happened: Callable[[], bool]) -> None:
        began = time.monotonic()
        while not has_happened():
            if self.process.poll() is not None or time.monotonic() - began > LONGEST_WAIT:
                raise RuntimeError(f"the watcher of {self.output} has stopped or is stuck")
            time.sleep(0.01)

    def wait_until_idle(self, newest_step: str) -> None:
        """Wait until it has made the step that ends at `newest_step`, and has nothing else to do."""

        def is_idle() -> bool:
            path = self.output / "status.json"
            status = json.loads(path.read_text()) if path.exists() else {}
            return status.get("state") == "waiting" and status["newest_step"] == newest_step

        self.wait(is_idle)

    def megabytes(self) -> float:
        """Its peak resident memory so far."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


@contextmanager
def watching(program: Path, config: Path, output: Path, *arguments: str) -> Iterator[Watcher]:
    command: list[str | Path] = [program, "watch", config, "--output", output, *arguments]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield Watcher(process, output)
        finally:
            process.terminate()


def product_name(end: str) -> str:
    """The NetCDF map of the step that ends at an ISO time."""
    return f"rain_{end.replace('-', '').replace(':', '')}.nc"
