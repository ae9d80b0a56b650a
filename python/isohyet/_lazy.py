"""Maps as Dask arrays, in chunks of steps.

A map depends only on the input in a fixed window around its step, so chunks can be made anywhere and in any
order. Links are retrieved a UTC day at a time, so each day is a task of its own that its chunks share. A task
reads its window of input itself, piece by piece: as a dependency in the graph it would be in memory whole.
"""

import functools
import math
import operator
import sys
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import cloudpickle
import dask.array
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from . import _mapping
from ._errors import InputError
from ._job import Job, Note, report
from ._product import Layout
from ._request import Request

T = TypeVar("T")

# The size of all arrays of a chunk together, unless the user sets it. Each chunk also reads the radar of the
# hours around it for its fits, so smaller ones take longer.
CHUNK_BYTES = 128 << 20
SECONDS_OF_A_DAY = 86_400


def arrays(request: Request, job: Job, layout: Layout, chunks: object, threads: int | None) -> list[Any]:
    """The depths and then the sources of all steps of `job`, which is `request` opened."""
    _refuse_futures(request)
    total = layout["header"]["steps"]
    size = min(total, _steps_in_chunk(chunks, layout))
    stretches = [range(first, min(first + size, total)) for first in range(0, total, size)]
    days = job.call(lambda control: job.engine.link_days(control, size), "Planning")

    token = uuid.uuid4().hex
    maker, links, maps = (f"isohyet-{stage}-{token}" for stage in ("open", "links", "maps"))
    tasks: dict[Any, Any] = {maker: (_Recipe(token, request, layout, threads or 1, job.notes()).maker,)}
    for number, (steps, starts) in enumerate(zip(stretches, days, strict=True)):
        of_links = {(links, start): (_Maker.link_day, maker, start) for start in starts}
        tasks |= {**of_links, (maps, number): (_Maker.maps, maker, steps.start, steps.stop, *of_links)}
    sizes = (tuple(map(len, stretches)), *((length,) for length in _mapping.grid_shape(layout)))
    made = []
    for position, kind in enumerate(_mapping.types(layout)):
        name = f"isohyet-variable{position}-{token}"
        picked = f"isohyet-pick{position}-{token}"
        own: dict[Any, Any] = {}
        for number in range(len(stretches)):
            own[picked, number] = (operator.getitem, (maps, number), position)
            own[name, number, 0, 0] = (_pass_on, (picked, number), maker)
        graph = HighLevelGraph({maps: tasks, name: own}, {maps: set(), name: {maps}})
        made.append(dask.array.Array(graph, name, sizes, meta=np.empty((0, 0, 0), kind)))
    return made


def _pass_on(array: T, _maker: object) -> T:
    """Does nothing, but has Dask finish all variables of a chunk before it turns to further chunks.

    Dask puts off a task that only feeds the end of another variable, so it would store one variable of the whole
    season while the others pile up in memory. It does not put off the last thing that a task with two inputs lacks.
    """
    return array


def _steps_in_chunk(chunks: object, layout: Layout) -> int:
    match chunks:
        case "auto":
            bytes_of_a_cell = sum(kind.itemsize for kind in _mapping.types(layout))
            fitting = CHUNK_BYTES // (bytes_of_a_cell * math.prod(_mapping.grid_shape(layout)))
            return max(1, min(fitting, SECONDS_OF_A_DAY // int(layout["header"]["step"])))
        case {"time": int() | np.integer() as steps, **others} if steps > 0 and not others:
            return int(steps)
    raise InputError(f'chunks: give "auto" or a number of steps like {{"time": 12}}, not {chunks!r}')


def _refuse_futures(request: Request) -> None:
    """A task that waited for other tasks of its cluster could wait for ever."""
    if distributed := sys.modules.get("distributed"):
        for name, dataset in request.datasets.items():
            lazy = [variable.data for variable in dataset.variables.values() if variable.chunks is not None]
            if distributed.futures_of(lazy):
                raise InputError(f"{name}: it is persisted on a cluster; pass it as it was opened, or loaded")


@dataclass(eq=False)
class _Recipe:
    """All that a worker needs to open the run. The `known` notes are not given as warnings again.

    The `token` tells it from an earlier run on the same files, which may have changed since.
    """

    token: str
    request: Request
    layout: Layout
    threads: int
    known: list[Note]

    def maker(self) -> "_Maker":
        """A maker that lives as long as one computation needs it."""
        return _Maker(self)


class _Maker:
    """Does the tasks of a run. It opens the input once in each process, since only its recipe is pickled."""

    def __init__(self, recipe: _Recipe, pickled: bytes | None = None) -> None:
        self._recipe, self._known = recipe, set(recipe.known)
        self._job: Job | None = None
        self._lock = threading.Lock()
        self._pickled = pickled

    def __reduce__(self) -> tuple[Any, ...]:
        self._pickled = self._pickled or cloudpickle.dumps(self._recipe)
        return _maker_of_worker, (self._pickled,)

    def link_day(self, start: int) -> tuple[int, list[NDArray[np.float32]]]:
        """`start`, and the day of links that begins then."""
        return start, self._do(
            lambda job: job.call(lambda control: job.engine.link_day(control, start), "Links")
        )

    def maps(self, start: int, stop: int, *link_days: tuple[int, Any]) -> list[NDArray[Any]]:
        """The arrays of the steps from `start` to before `stop`."""
        return self._do(
            lambda job: _mapping.make(job, self._recipe.layout, range(start, stop), dict(link_days))
        )

    def _do(self, work: Callable[[Job], T]) -> T:
        with self._lock:
            job = self._job = self._job or self._open()
        try:
            result = work(job)
        except BaseException:
            # A job remembers that a read has failed, and would fail Dask's retry too.
            self._job = None
            raise
        with self._lock:
            new = [note for note in job.notes() if note not in self._known]
            self._known.update(new)
        report(new)
        return result

    def _open(self) -> Job:
        job = Job(self._recipe.request, self._recipe.threads, progress=False, scheduler="synchronous")
        if _extent(_mapping.plan(job)) != _extent(self._recipe.layout):
            raise InputError("the input has changed since the maps were planned")
        return job


@functools.lru_cache(maxsize=1)
def _maker_of_worker(recipe: bytes) -> _Maker:
    """A worker that is short of memory moves its maker to disk and back. That must not open the input again."""
    return _Maker(cloudpickle.loads(recipe), recipe)


def _extent(layout: Layout) -> tuple[Any, ...]:
    return layout["header"]["start"], layout["header"]["steps"], layout["coordinates"]
