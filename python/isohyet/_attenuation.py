"""Radar sweeps, corrected for attenuation."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import _decoding, _sweeps
from ._errors import InputError
from ._job import Job, Note, report
from ._request import Networks, Request

Radar = TypeVar("Radar", xr.Dataset, xr.DataTree, list[xr.Dataset], list[xr.DataTree])

# What the attributes of `PIA` repeat of the record of a correction.
RECORDED = ("method", "alpha", "a", "b", "origin", "frequency")
# In degrees. The angles that a sweep states and that the engine reports differ only by rounding.
SAME_ANGLE = 1e-3


def correct_attenuation(
    radar: Radar,
    links: Networks | None = None,
    *,
    threads: int | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Radar:
    """Correct the reflectivity of radar sweeps for attenuation by rain, with the help of links under them.

    Parameters
    ----------
    radar
        An xradar sweep or DataTree, or a list of them. Scans that are close in time share their fit, so
        pass a series in one call.
    links
        As for `run`. Without them the correction rests on the sweeps alone.
    threads, progress
        As for `run`.
    **settings
        The keys of the table ``radar``, such as ``frequency=9.4`` or ``attenuation="hitschfeld-bordan"``.

    Returns
    -------
    The type of `radar`
        A copy whose sweeps also have ``DBZH_corrected`` in dBZ and the two-way path attenuation ``PIA`` in
        dB. A gate without an echo is minus infinity, and one of which nothing is known is NaN. A sweep that
        cannot be corrected, such as an RHI, is left as it is with a warning.

    Raises
    ------
    InputError
        If the data or a setting cannot be used.

    Examples
    --------
    >>> volume = isohyet.correct_attenuation(xradar.io.open_odim_datatree(path), cml, frequency=9.4)
    >>> volume["sweep_0"].PIA.plot()
    """
    given = list(radar) if isinstance(radar, list | tuple) else [radar]
    places = [f"radar[{n}]" for n in range(len(given))] if isinstance(radar, list | tuple) else ["radar"]
    volumes = [_Sweep.all_of(one, place) for one, place in zip(given, places, strict=True)]
    notes = _correct(volumes, links, settings, threads, progress)
    attributes = report(notes)
    results = [_assembled(one, sweeps, attributes) for one, sweeps in zip(given, volumes, strict=True)]
    return cast(Radar, results if isinstance(radar, list | tuple) else results[0])


@dataclass
class _Sweep:
    """One sweep of the input, and the variables that it gains."""

    place: str
    # Where it is in its tree.
    path: str
    data: xr.Dataset
    gained: dict[str, xr.Variable] | None = None

    @classmethod
    def all_of(cls, radar: object, place: str) -> list["_Sweep"]:
        """The sweeps of a Dataset or a DataTree."""
        if isinstance(radar, xr.DataTree):
            found = [(node.relative_to(radar), sweep) for node, sweep in _sweeps.of_tree(radar)]
        elif isinstance(radar, xr.Dataset):
            found = [(".", radar)] if _sweeps.is_sweep(radar) else []
        else:
            raise TypeError(f"{place}: expected an xradar sweep or DataTree, not {type(radar).__name__}")
        if not found:
            raise InputError(f"{place}: it has no sweep as xradar opens them, with `azimuth` and `range`")
        sweeps = []
        for path, sweep in found:
            scans = _sweeps.scans(sweep)
            if len(scans) != 1:
                raise InputError(f"{place}: it has several scans along one axis; pass a list of them")
            sweeps.append(cls(place if path == "." else f"{place}['{path}']", path, scans[0]))
        return sweeps

    def key(self) -> tuple[float, ...]:
        """Its time in seconds, its elevation, and the longitude and the latitude of its radar."""
        times = _decoding.plain(xr.decode_cf(xr.Dataset({"t": self.data.variables["time"]})).variables["t"])
        seconds = np.nanmin((times.values - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
        name = next(name for name in ("sweep_fixed_angle", "fixed_angle", "elevation") if name in self.data)
        angles = np.ravel(self.data[name])
        lon, lat = (np.nanmedian(self.data[name]) for name in ("longitude", "latitude"))
        return seconds, angles[angles.size // 2], lon - 360 * (lon > 180), lat

    def gain(self, record: Mapping[str, Any], dbzh: NDArray[np.float32], pia: NDArray[np.float32]) -> None:
        """Takes the result of its correction."""
        axes = (*self.data["azimuth"].dims, *self.data["range"].dims)
        how = {key: record[key] for key in RECORDED if record[key] is not None}
        how["links"] = " ".join(link["id"] for link in record["links"])
        # It has no standard name, so that a run takes the measured reflectivity and does not correct twice.
        meaning = {"long_name": "reflectivity corrected for attenuation", "units": "dBZ"}
        self.gained = {
            "DBZH_corrected": xr.Variable(axes, dbzh, meaning),
            "PIA": xr.Variable(axes, pia, {"long_name": "two-way path attenuation", "units": "dB", **how}),
        }


def _correct(
    volumes: Sequence[list[_Sweep]],
    links: Networks | None,
    settings: Mapping[str, Any],
    threads: int | None,
    progress: bool | None,
) -> list[Note]:
    """The engine corrects the lowest sweep of each volume, so each round goes on with those that remain."""
    notes: list[Note] = []
    remaining, is_first = [sweep for volume in volumes for sweep in volume], True
    while remaining:
        data = [[sweep.data for sweep in volume if sweep.gained is None] for volume in volumes]
        trees = [
            xr.DataTree.from_dict({f"sweep_{n}": one for n, one in enumerate(own)}) for own in data if own
        ]
        request = Request.of(
            links=links,
            radar={**settings, "data": trees[0] if len(trees) == 1 else trees},
            # The maps are not used, so they are made as cheap as can be.
            grid={"resolution": 20_000},
            mapping="idw",
            merging="radar-only",
        )
        try:
            job = Job(request, threads, progress)
        except InputError:
            # All else was accepted in the first round, so the sweeps that remain are of no use.
            if is_first:
                raise
            break
        corrected = job.call(job.engine.correct_sweeps, "Correcting", len(trees))
        notes += job.notes_without_grid()
        _hand_out(corrected, remaining)
        left = [sweep for sweep in remaining if sweep.gained is None]
        if len(left) == len(remaining):
            break
        remaining, is_first = left, False
    cause = (
        "not corrected: it repeats another, has no reflectivity, or is no turn at a low, constant elevation"
    )
    return [*dict.fromkeys(notes), *(("set-aside", f"{sweep.place}: {cause}") for sweep in remaining)]


def _hand_out(corrected: Sequence[tuple[str, Any, Any]], sweeps: Sequence[_Sweep]) -> None:
    """Gives each result to the sweep that it is of."""
    keys = np.array([sweep.key() for sweep in sweeps])
    for text, dbzh, pia in corrected:
        record = json.loads(text)
        seconds = np.datetime64(record["time"].removesuffix("Z"), "s").astype(float)
        key = (seconds, record["elevation"], record["radar"]["lon"], record["radar"]["lat"])
        for number in np.flatnonzero((np.abs(keys - key) <= (1, *[SAME_ANGLE] * 3)).all(axis=1)):
            sweep = sweeps[int(number)]
            if sweep.gained is None and (sweep.data["azimuth"].size, sweep.data["range"].size) == dbzh.shape:
                sweep.gain(record, dbzh, pia)
                break


def _assembled(radar: Any, sweeps: Sequence[_Sweep], attributes: Mapping[str, str]) -> Any:
    """A copy of `radar` with what its `sweeps` have gained."""
    result = radar.copy()
    for sweep in sweeps:
        (result if sweep.path == "." else result[sweep.path]).update(sweep.gained or {})
    result.attrs = {**result.attrs, **attributes}
    return result
