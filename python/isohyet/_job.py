"""Calls into the engine that show their progress, heed Ctrl-C, and end in Python's exceptions and warnings."""

import json
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, TypeVar

from . import _engine, _open_files, _projection
from ._arrays import ArrayReader
from ._errors import InputError, InputWarning
from ._request import Request
from ._table import TableReader

T = TypeVar("T")
# The kind of a note and its words.
Note = tuple[str, str]

# Seconds between looks at the engine, and before a bar appears.
POLL, BAR_DELAY = 0.1, 0.5
# A warning quotes so many notes of its kind.
QUOTED_NOTES = 5


class _Reads:
    """Guards the reads that the engine asks for. To the engine, any failure is just unreadable input."""

    def __init__(self) -> None:
        self.are_stopped = False
        self.failure: BaseException | None = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        if self.are_stopped:
            raise InterruptedError("stopped")
        try:
            yield
        except BaseException as error:
            self.failure = self.failure or error
            raise


class Job:
    """A request, opened by the engine. `scheduler` is the one that Dask is to read windows of input with."""

    def __init__(
        self,
        request: Request,
        threads: int | None,
        progress: bool | None,
        *,
        steps_of_links: bool = False,
        scheduler: str | None = None,
    ) -> None:
        if threads is not None and not (isinstance(threads, int) and 1 <= threads <= 4096):
            raise InputError(f"threads: give a whole number from 1 to 4096, not {threads!r}")
        self._threads, self._progress, self._reads = threads or 0, progress, _Reads()
        self._warnings = request.warnings
        given = SimpleNamespace(
            datasets={
                name: ArrayReader(one, self._reads, scheduler) for name, one in request.datasets.items()
            },
            tables={name: TableReader(one, self._reads) for name, one in request.tables.items()},
            texts=request.texts,
        )
        settings = request.json()
        self.engine = self.call(
            lambda control: _engine.Job(control, settings, given, _projection, steps_of_links), "Opening"
        )

    def call(self, work: Callable[[_engine.Control], T], title: str, total: int | None = None) -> T:
        """The result of `work`, which counts up to `total` if that is known.

        It runs on another thread, because Python handles signals only between the statements of the main one.
        """
        control = _engine.Control(self._threads)
        with (
            _open_files.limited(),
            ThreadPoolExecutor(1, "isohyet") as thread,
            _bar(title, total, self._progress) as show,
        ):
            try:
                outcome = thread.submit(work, control)
                while wait([outcome], POLL).not_done:
                    show(control.done)
            except BaseException:
                self._reads.are_stopped = True
                control.stop()
                raise
            show(control.done)
        try:
            return outcome.result()
        except _engine.Refused as refusal:
            if isinstance(self._reads.failure, MemoryError):
                raise self._reads.failure from None
            raise InputError(_in_python_terms(str(refusal))) from self._reads.failure

    def notes(self) -> list[Note]:
        """All notes so far."""
        made = [(kind, _in_python_terms(text)) for kind, text in json.loads(self.engine.notes())]
        return [("warning", text) for text in self._warnings] + made

    def notes_without_grid(self) -> list[Note]:
        """The notes for a result that has no grid, although the engine plans one."""
        return [note for note in self.notes() if not note[1].startswith("grid: ")]


def report(notes: list[Note]) -> dict[str, str]:
    """Gives one warning for each kind of `notes`, at the caller's caller. Returns the attribute that lists them."""
    for kind in dict.fromkeys(kind for kind, _ in notes):
        texts = [text for own, text in notes if own == kind]
        more = len(texts) - QUOTED_NOTES
        lines = texts[:QUOTED_NOTES] + [f"and {more} more like these"] * (more > 0)
        warnings.warn("\n".join(lines), InputWarning, stacklevel=3)
    return {"isohyet_notes": "\n".join(text for _, text in notes)}


def _in_python_terms(message: str) -> str:
    """The engine speaks of a configuration's lines, of its key `files` and of the program's options."""
    message = re.sub(r"^settings(:\d+:\d+)?: ", "", message)
    return re.sub(r"(?<=[.`])files`", "data`", message).replace("with --gauges", "as `reference`")


@contextmanager
def _bar(title: str, total: int | None, wanted: bool | None) -> Iterator[Callable[[int], Any]]:
    """A function that shows how much is done. Unless the user has said, it shows in terminals and notebooks."""
    if wanted is None:
        wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not wanted:
        yield lambda _: None
        return
    # In a notebook without widgets, tqdm warns before it falls back on text.
    with warnings.catch_warnings(action="ignore"):
        from tqdm.auto import tqdm
    layout = "{desc}: {elapsed}" if total is None else None
    with tqdm(desc=title, total=total, bar_format=layout, delay=BAR_DELAY, miniters=0, leave=False) as bar:
        yield lambda done: bar.update(done - bar.n)
