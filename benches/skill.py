"""Scores of a folder of products against a reference. A missing value counts as dry."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

# The band is judged where the map has at least this many mm, as `isohyet validate` does.
WET = 0.1


@dataclass
class Skill:
    """RMSE in mm per interval, bias in percent, and the percentage of the reference inside the 10-90 % band."""

    rmse: float
    bias: float | None = None
    in_band: float | None = None


def at_points(path: Path, reference: xr.Dataset) -> xr.Dataset:
    """The maps of one file in the cells of the reference's points; missing off the grid."""
    with xr.open_dataset(path) as maps:
        crs = pyproj.CRS.from_cf(maps[maps.precipitation.grid_mapping].attrs)
        project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
        x, y = (
            xr.DataArray(values, dims="id") for values in project(reference.lon.values, reference.lat.values)
        )
        rain = maps[[name for name in maps.data_vars if str(name).startswith("precipitation")]].load()
        cells = rain.sel(x=x, y=y, method="nearest")
        half = float(maps.x[1] - maps.x[0]) / 2
        cells = cells.where((abs(cells.x - x) <= half) & (abs(cells.y - y) <= half))
        return cells.assign_coords(start=("time", maps.time_bnds.values[:, 0]))


def along_links(path: Path, reference: xr.Dataset) -> xr.Dataset:
    """The link rain of one file, in the reference's order."""
    with xr.open_dataset(path) as links:
        rain = links.rainfall_amount.reindex(cml_id=reference.cml_id.values).load()
        return xr.Dataset({"precipitation": rain}, {"start": ("time", links.time_bnds.values[:, 0])})


def totals(rain: xr.DataArray, step: pd.Timedelta, ends: np.ndarray, length: pd.Timedelta) -> np.ndarray:
    """The rain of the intervals that end at `ends`; missing where any step is."""
    parts = [rain.reindex(time=ends - earlier * step) for earlier in range(length // step)]
    return np.asarray(sum(part.transpose("time", ...).values.astype(float) for part in parts))


def score(reference_file: Path, output: Path) -> Skill:
    """Compares over the reference's intervals or the products' steps, whichever are longer."""
    reference = xr.load_dataset(reference_file)
    read, pattern = (along_links, "links/*.nc") if "cml_id" in reference.dims else (at_points, "rain_*.nc")
    products = xr.concat([read(path, reference) for path in sorted(output.glob(pattern))], "time")
    step = pd.Timedelta(products.time.values[0] - products.start.values[0])
    interval = pd.Timedelta(minutes=int(reference.step_minutes))
    length, ends = max(step, interval), (products if step > interval else reference).time.values
    truth = totals(reference.rainfall_amount, interval, ends, length)
    known = np.isfinite(truth)
    truth, estimate = truth[known], np.nan_to_num(totals(products.precipitation, step, ends, length)[known])
    skill = Skill(np.sqrt(np.mean((estimate - truth) ** 2)), 100 * (estimate.sum() / truth.sum() - 1))
    # Percentiles of steps cannot be summed.
    if "precipitation_p10" in products and step == length:
        low, high = (totals(products[f"precipitation_p{p}"], step, ends, length)[known] for p in (10, 90))
        skill.in_band = 100 * np.mean(((low <= truth) & (truth <= high))[estimate >= WET])
    return skill
