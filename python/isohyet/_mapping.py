"""An opened run, and the arrays of any stretch of its steps."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._job import Job
from ._product import Layout


def plan(job: Job) -> Layout:
    """Builds the geometry of the run, and gives the layout of its maps."""
    layout: Layout = json.loads(job.call(job.engine.map_layout, "Planning"))
    return layout


def grid_shape(layout: Layout) -> tuple[int, int]:
    """Rows and columns."""
    (_, y), (_, x) = layout["coordinates"]
    return len(y), len(x)


def types(layout: Layout) -> list[np.dtype[Any]]:
    """The type of each depth, and then that of the sources."""
    return [np.dtype(np.float32)] * len(layout["depths"]) + [np.dtype(np.int8)]


def make(job: Job, layout: Layout, steps: range, link_days: dict[int, Any]) -> list[NDArray[Any]]:
    """The depths and then the sources of `steps`. The days of links that are not given are retrieved."""
    try:
        arrays = [np.empty((len(steps), *grid_shape(layout)), kind) for kind in types(layout)]
    except MemoryError as error:
        error.add_note('With chunks="auto", the maps are made a few at a time as they are needed.')
        raise
    *depths, sources = arrays
    job.call(
        lambda control: job.engine.fill_maps(control, steps.start, link_days, depths, sources),
        "Mapping",
        len(steps),
    )
    return arrays
