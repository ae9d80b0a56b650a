"""Ten simulated national days, mapped lazily to Zarr on a local Dask cluster of two processes.

Usage: season.py [FOLDER], where FOLDER holds what `isohyet simulate` wrote. Needs about 5 GB of disk.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import dask
import isohyet
import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client, LocalCluster
from measure import ISOHYET, heading, machine, row

MEMORY_LIMIT = 2e9
# By default Dask has its workers hand every freed grid back to the kernel. The manual advises this instead.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": 64 << 20, "MALLOC_MMAP_THRESHOLD_": 16 << 20, "MALLOC_ARENA_MAX": 1}


def cost() -> tuple[float, float]:
    """The CPU time of this process, and its peak resident memory in MB."""
    usage = resource.getrusage(resource.RUSAGE_SELF)
    # `ru_maxrss` would include the memory of the parent at the time of the fork.
    (peak,) = (
        line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM")
    )
    return usage.ru_utime + usage.ru_stime, int(peak.split()[1]) * 1024 / 1e6


def opened(folder: Path) -> dict[str, Any]:
    """The input of `isohyet.run`. Of the links and the radar, only the headers are read."""
    tables = [pd.read_csv(path, parse_dates=["time"]) for path in sorted(folder.glob("gauges/*.csv"))]
    gauges = pd.concat(tables).set_index(["time", "station_id"]).to_xarray()
    sites = {name: gauges[name].max("time") for name in ("longitude", "latitude")}
    return {
        "links": {"data": [xr.open_dataset(path) for path in sorted(folder.glob("links/*.nc"))]},
        "gauges": gauges.assign(sites),
        "radar": [xr.open_dataset(path) for path in sorted(folder.glob("radar/*.nc"))],
    }


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder, store = Path(sys.argv[1] if sys.argv[1:] else name), Path(name) / "maps.zarr"
        if not sys.argv[1:]:
            subprocess.run([ISOHYET, "simulate", folder, "--days=10"], check=True, capture_output=True)
        inputs = opened(folder)
        dask.config.set({"distributed.nanny.pre-spawn-environ": ALLOCATOR})
        options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": MEMORY_LIMIT}
        with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
            before, began = client.run(os.getpid), time.perf_counter()
            maps = isohyet.run(**inputs, time={"step": "5min"}, chunks="auto")
            maps.to_zarr(store)
            seconds, costs = time.perf_counter() - began, [*client.run(cost).values(), cost()]
            if client.run(os.getpid) != before:
                sys.exit("A worker ran out of memory and was started anew.")

        print(f"On {machine()}, {maps.sizes['time']} maps took {seconds:.0f} s:\n")
        heading("Process", "CPU time, s", "Peak memory, MB")
        for process, figures in zip(["Worker 1", "Worker 2", "Client and scheduler"], costs, strict=True):
            row(process, *(f"{figure:.0f}" for figure in figures))

        end = maps.time.values[maps.sizes["time"] * 3 // 4]
        hour = isohyet.run(**inputs, time={"step": "5min", "start": end - np.timedelta64(1, "h"), "end": end})
        xr.testing.assert_equal(xr.open_zarr(store).precipitation.sel(time=hour.time), hour.precipitation)
        print(f"\nAn hour made at once has the same values, up to {float(hour.precipitation.max()):.1f} mm.")


if __name__ == "__main__":
    main()
