"""Rain along links."""

import json

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import _product
from ._errors import InputError
from ._job import Job, report
from ._request import Data, Networks, Request, Table

# The name and the meaning of each of a sublink's levels, in the engine's order.
LEVELS = {"loss": "transmitted minus received level, after the checks", "baseline": "loss without rain"}


def link_rain(
    links: Data | Table,
    *,
    gauges: Networks | None = None,
    radar: Networks | None = None,
    time: Table | None = None,
    details: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Turn the signal levels of one network of links into rain along each link.

    Parameters
    ----------
    links
        An OpenSense Dataset or a DataFrame, or the table ``links`` as a dict with that under ``data``.
    gauges, radar
        As for `run`. They only help to tell wet from dry.
    time
        As for `run`, but the step is by default the interval of the records, and at least a minute.
    details
        Whether to add ``rainfall_error``, ``wet``, ``quality``, and each sublink's ``loss`` and ``baseline``.
    threads, progress
        As for `run`.

    Returns
    -------
    xarray.Dataset
        ``rainfall_amount(time, cml_id)`` in mm per step and ``rainfall_rate`` in mm/h, with NaN where nothing
        is known. ``time`` is the end of the step. The ids are strings, in sorted order.

    Raises
    ------
    InputError
        If the data or a setting cannot be used.

    Examples
    --------
    >>> rain = isohyet.link_rain({"data": cml, "wet_antenna": "kr-alt"}, details=True)
    >>> rain.baseline.isel(cml_id=0).plot(hue="sublink")
    """
    request = Request.of(links=links, gauges=gauges, radar=radar, time=time)
    if len(request.settings.get("links", [])) != 1:
        raise InputError("links: give one network; its parts can be a list under `data`")
    job = Job(request, threads, progress, steps_of_links="step" not in request.settings.get("time", {}))
    layout = json.loads(job.call(job.engine.link_layout, "Planning"))
    *arrays, levels = job.call(
        lambda control: job.engine.link_rain(control, bool(details)), "Links", layout["header"]["steps"]
    )
    ids = ("cml_id", np.array(layout["ids"], str), {"long_name": "link identifier"})
    rain = _product.product(layout, arrays).assign_coords(cml_id=ids)
    rain["rainfall_rate"] = (
        rain.rainfall_amount.dims,
        rain.rainfall_amount.values * np.float32(3600 / layout["header"]["step"]),
        {"long_name": "rain rate along the path", "units": "mm/h", "cell_methods": "time: mean"},
    )
    if details:
        rain = _with_levels(_with_wet(rain), levels, layout["sublinks"])
    else:
        rain = rain.drop_vars(["rainfall_error", "quality"])
    return rain.assign_attrs(report(job.notes_without_grid()))


def _with_wet(rain: xr.Dataset) -> xr.Dataset:
    quality = rain.quality
    is_wet = quality.values & quality.flag_masks[quality.flag_meanings.split().index("wet")] != 0
    # A link of which nothing is known is not dry.
    wet = np.where(is_wet | rain.rainfall_amount.notnull().values, is_wet, np.nan).astype(np.float32)
    return rain.assign(wet=(quality.dims, wet, {"long_name": "1 if classified as wet in the step, 0 if dry"}))


def _with_levels(rain: xr.Dataset, levels: NDArray[np.float32], sublinks: list[list[str]]) -> xr.Dataset:
    """Adds `levels`, which has a row for each sublink of each link in turn."""
    most = max(map(len, sublinks))
    names = np.array([own + [""] * (most - len(own)) for own in sublinks], str)
    exists = np.arange(most) < np.array([[len(own)] for own in sublinks])
    for column, (name, meaning) in enumerate(LEVELS.items()):
        values = np.full((*exists.shape, rain.sizes["time"]), np.nan, np.float32)
        values[exists] = levels[..., column]
        attributes = {"long_name": meaning, "units": "dB", "cell_methods": "time: mean"}
        rain[name] = (("time", "cml_id", "sublink"), np.moveaxis(values, -1, 0), attributes)
    return rain.assign_coords(sublink=np.arange(most), sublink_name=(("cml_id", "sublink"), names))
