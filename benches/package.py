"""The Python package beside pycomlink in one warm process: `germany-links` from levels to 5-minute maps.

Both start from the same Dataset in memory and end with the maps in memory. Imports, reading and Numba's
compilation are not timed. pycomlink has the recipe that scored best among 16, as in `peers.py`.
"""

import sys
import time
import warnings
from collections.abc import Callable
from statistics import median
from typing import Any

import isohyet
import numpy as np
import pyproj
import xarray as xr
from measure import SHARED, heading, machine, row
from numpy.typing import NDArray
from pycomlink.processing import baseline, k_R_relation, wet_antenna
from pycomlink.spatial.interpolator import IdwKdtreeInterpolator

CASE = SHARED / "cases/germany-links"
MINUTES, NEIGHBOURS, RADIUS = 5, 8, 30_000
CRS, CELL, (WEST, SOUTH, EAST, NORTH) = "EPSG:32631", 1000, (380_000, 6_290_000, 580_000, 6_490_000)
OWN_RUNS = 7

Maps = NDArray[np.float32]


def with_isohyet(links: xr.Dataset) -> Maps:
    """Steps by rows by columns, in mm."""
    maps = isohyet.run(
        links=links,
        time={"step": f"{MINUTES}min"},
        grid={"crs": CRS, "resolution": CELL, "bounds": [WEST, SOUTH, EAST, NORTH]},
        mapping={"method": "idw", "neighbours": NEIGHBOURS, "radius": RADIUS},
        progress=False,
    )
    return np.asarray(maps.precipitation)


def sublink_rate(km: float, loss: Any, wet: Any, hertz: float, polarization: str) -> Any:
    """The rain of one sublink in mm/h, by pycomlink."""
    fade = (loss - baseline.baseline_constant(loss, wet, 5)).clip(min=0)
    antennas = wet_antenna.waa_pastorek_2021_from_A_obs(
        fade, hertz, polarization, km, A_max=6, zeta=0.7, d=0.15
    )
    return k_R_relation.calc_R_from_A((fade - antennas).clip(min=0), km, hertz / 1e9, polarization)


def with_pycomlink(links: xr.Dataset) -> Maps:
    """The same as `with_isohyet`."""
    links = links.transpose("cml_id", "channel_id", "time")
    loss = links.tsl.where(links.tsl < 255) - links.rsl.where(links.rsl > -99.8)
    loss = loss.interpolate_na("time", max_gap="5min")
    deviation = loss.rolling(time=60, center=True).std()
    is_wet = deviation > 1.12 * deviation.quantile(0.8, "time")
    series = loss.values, is_wet.values, links.frequency.values, links.polarization.values
    rates = [
        np.nanmean([sublink_rate(km, *sublink) for sublink in zip(*link, strict=True)], axis=0)
        for km, *link in zip(links.length.values, *series, strict=True)
    ]
    depths = np.nanmean(np.reshape(rates, (len(rates), -1, MINUTES)), axis=2) * MINUTES / 60

    middles = [
        (links[f"site_a_{axis}"] + links[f"site_b_{axis}"]).values / 2 for axis in ("longitude", "latitude")
    ]
    x, y = pyproj.Transformer.from_crs("EPSG:4326", CRS, always_xy=True).transform(middles[0], middles[1])
    columns, rows = np.meshgrid(
        np.arange(WEST + CELL / 2, EAST, CELL), np.arange(NORTH - CELL / 2, SOUTH, -CELL)
    )
    interpolate = IdwKdtreeInterpolator(nnear=NEIGHBOURS, p=2, exclude_nan=True, max_distance=RADIUS)
    maps = np.empty((depths.shape[1], *rows.shape), np.float32)
    for step, depth in enumerate(depths.T):
        maps[step] = interpolate(x=x, y=y, z=depth, xgrid=columns, ygrid=rows)
    return maps


def timed(chain: Callable[[xr.Dataset], Maps], links: xr.Dataset) -> tuple[float, float, float]:
    """Wall time, the CPU time of all threads, and the mean total of the maps."""
    wall, cpu = time.perf_counter(), time.process_time()
    maps = chain(links)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return wall, cpu, float(np.nanmean(maps)) * len(maps)


def main() -> None:
    if not CASE.is_dir():
        sys.exit("This benchmark needs the cases in ../shared.")
    warnings.simplefilter("ignore")
    xr.set_options(use_bottleneck=True)
    links = xr.load_dataset(CASE / "links.nc")
    for chain in (with_pycomlink, with_isohyet):
        chain(links.isel(cml_id=slice(20), time=slice(360)))
    # A machine's speed drifts, so isohyet runs both before and after the peer.
    runs = [timed(with_isohyet, links) for _ in range(OWN_RUNS // 2)]
    peer = timed(with_pycomlink, links)
    runs += [timed(with_isohyet, links) for _ in range(OWN_RUNS - len(runs))]
    own = [median(figures) for figures in zip(*runs, strict=True)]

    print(f"On {machine()}:\n")
    heading("Package", "Time, s", "CPU time, s", "Mean total, mm", "Speed-up", "Speed-up in CPU time")
    row("pycomlink", *(f"{figure:.1f}" for figure in peer), "", "")
    ratios = (f"{peer[figure] / own[figure]:.0f}" for figure in (0, 1))
    row("isohyet", f"{own[0]:.2f}", f"{own[1]:.2f}", f"{own[2]:.1f}", *ratios)


if __name__ == "__main__":
    main()
