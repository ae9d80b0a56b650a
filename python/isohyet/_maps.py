"""The whole chain."""

from collections.abc import Mapping
from typing import Literal

import xarray as xr

from . import _mapping, _product
from ._job import Job, report
from ._request import Networks, Request, Table


def run(
    *,
    links: Networks | None = None,
    gauges: Networks | None = None,
    radar: Networks | None = None,
    time: Table | None = None,
    grid: Table | None = None,
    mapping: Table | str | None = None,
    merging: Table | str | None = None,
    chunks: Literal["auto"] | Mapping[str, int] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Map the rain that links, gauges and radar have measured. Any one of the three is enough.

    Parameters
    ----------
    links, gauges
        An OpenSense Dataset or a DataFrame; or the table of the configuration as a dict, with that under
        ``data``; or a list with one of these for each network. ``data`` may be a list of parts, such as days.
    radar
        A CF Dataset of grids, an xradar sweep or DataTree, or a list of these; or the table as a dict, with
        them under ``data``; or a list of such tables.
    time
        ``step``, and optionally ``start`` and ``end``. Times without a zone are UTC.
    grid
        ``crs``, ``resolution`` and ``bounds``. By default the radar's grid, or else one fitted to the sensors.
    mapping, merging
        The tables of the configuration, or just the name of a method.
    chunks
        ``"auto"`` or ``{"time": steps}`` gives Dask arrays, whose maps are made as they are needed.
    threads
        By default one for each core, or with `chunks` one for each of Dask's tasks.
    progress
        Whether to show a bar. By default it shows in terminals and notebooks.

    Returns
    -------
    xarray.Dataset
        The variables of the NetCDF product. ``precipitation(time, y, x)`` is in mm per step, with NaN where
        nothing is known, and ``time`` is the end of the step.

    Raises
    ------
    InputError
        If the data or a setting cannot be used.

    Examples
    --------
    >>> maps = isohyet.run(links=cml, time={"step": "5min"}, grid={"resolution": 1000})
    >>> maps.precipitation.sum("time", skipna=False).plot()
    """
    request = Request.of(
        links=links, gauges=gauges, radar=radar, time=time, grid=grid, mapping=mapping, merging=merging
    )
    job = Job(request, threads, progress)
    layout = _mapping.plan(job)
    if chunks is None:
        arrays = _mapping.make(job, layout, range(layout["header"]["steps"]), link_days={})
    else:
        # Dask is needed for nothing else, so it is optional.
        from . import _lazy

        arrays = _lazy.arrays(request, job, layout, chunks, threads)
    return _product.maps(layout, arrays).assign_attrs(report(job.notes()))
