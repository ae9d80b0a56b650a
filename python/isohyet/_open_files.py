"""A limit on the files that xarray keeps open while the engine reads through them.

An open NetCDF file holds on to 16 MB of chunks for each variable, and xarray keeps 128 files open. A season of
hourly radar files would so take 2 GB for data that are never read again. xarray reopens a file when it is needed.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import xarray as xr

# Three days of links, and the radar and the gauges that are being read beside them.
MOST_OPEN = 6

_lock, _limit, _users = threading.Lock(), ExitStack(), 0


@contextmanager
def limited() -> Iterator[None]:
    """Keeps few files open. The option is process-wide, so the last thread that leaves restores it."""
    global _users
    with _lock:
        if _users == 0:
            most = min(MOST_OPEN, xr.get_options()["file_cache_maxsize"])
            _limit.enter_context(xr.set_options(file_cache_maxsize=most))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _limit.close()
