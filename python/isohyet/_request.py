"""From the arguments of a call to the program's settings, and the data that those name."""

import datetime
import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from . import _decoding, _sweeps, _table
from ._arrays import Arrays
from ._errors import InputError

Data: TypeAlias = xr.Dataset | xr.DataArray | xr.DataTree | pd.DataFrame
Table: TypeAlias = Mapping[str, Any]
Networks: TypeAlias = Data | Table | Sequence[Data | Table]

KINDS = ("links", "gauges", "radar")


@dataclass
class Request:
    """Settings and data. Each input is named as it was passed, like ``gauges[1]``. It can be pickled."""

    settings: dict[str, Any] = field(default_factory=dict)
    datasets: dict[str, Arrays] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, **arguments: Networks | str | None) -> "Request":
        """The request whose tables are `arguments`. Those that are None are left out."""
        request = cls()
        for key, value in arguments.items():
            if value is not None:
                convert = request._networks if key in KINDS else request._setting
                request.settings[key] = convert(value, key)
        if not any(request.settings.get(kind) for kind in KINDS):
            raise InputError("there is no input; pass links, gauges or radar")
        return request

    def json(self) -> str:
        """The settings. The only network of a kind is a plain table, so that messages give it no number."""
        alone = {kind: self.settings[kind][0] for kind in KINDS if len(self.settings.get(kind, [])) == 1}
        return json.dumps(self.settings | alone)

    def network(self, value: Any, kind: str, place: str) -> dict[str, Any]:
        """The table of one network of a `kind`, with the names of its data as its files."""
        is_table = isinstance(value, Mapping) and not isinstance(value, Data)
        table: dict[str, Any] = dict(value) if is_table else {"data": value}
        if "files" in table or table.get("data") is None:
            raise InputError(f"{place}: give the opened Dataset or DataFrame under the key `data`")
        data = table.pop("data")
        if kind == "gauges" and isinstance(data, xr.DataArray):
            data = data.rename(table.setdefault("variable", str(data.name or "rain")))
        if isinstance(data, list | tuple):
            parts = {
                f"{place}['data'][{n}]" if is_table else f"{place}[{n}]": one for n, one in enumerate(data)
            }
        else:
            parts = {place: data}
        files = [name for own, part in parts.items() for name in self._data(part, own, kind == "radar")]
        if not files:
            raise InputError(f"{place}: it holds no data")
        return {**self._setting(table, place), "files": files}

    def _networks(self, value: Any, kind: str) -> list[dict[str, Any]]:
        # The engine tells radars apart by their sites and grids, so a list of scans is one network.
        is_list = isinstance(value, list | tuple)
        if not is_list or (kind == "radar" and value and all(isinstance(one, Data) for one in value)):
            return [self.network(value, kind, kind)]
        tables = [self.network(one, kind, f"{kind}[{number}]") for number, one in enumerate(value)]
        if len(tables) > 1:
            tables = [{"name": f"network{number}", **table} for number, table in enumerate(tables)]
        return tables

    def _data(self, data: object, place: str, is_radar: bool = False) -> list[str]:
        """Enters `data`, and gives the names of the inputs that it makes."""
        if isinstance(data, pd.DataFrame) and not is_radar:
            self.tables[place] = _table.with_index_as_columns(data, place)
            return [place]
        if isinstance(data, xr.DataArray):
            data = data.to_dataset(name=data.name or "values")
        if not isinstance(data, xr.Dataset | xr.DataTree):
            wanted = "an xarray Dataset or " + ("an xradar DataTree" if is_radar else "a pandas DataFrame")
            advice = "; open the file first" if isinstance(data, str | os.PathLike) else ""
            raise TypeError(f"{place}: expected {wanted}, not {type(data).__name__}{advice}")
        parts = _inputs(data, place, is_radar)
        names = [place] if len(parts) == 1 else [f"{place}[{number}]" for number in range(len(parts))]
        self.datasets.update(zip(names, parts, strict=True))
        if any(_decoding.has_lost_undetect(one) for part in parts for one in part.variables.values()):
            self.warnings.append(
                f"{place}: a moment has lost its encoding, as it does in `where` and in arithmetic; its gates "
                "without an echo may be taken as missing; `moment.copy(data=...)` keeps the encoding"
            )
        return names

    def _setting(self, value: Any, place: str) -> Any:
        """`value` as JSON can hold it. A table among the settings, such as that of sites, becomes its name."""
        match value:
            case pd.DataFrame() | xr.Dataset():
                return self._data(value, place)[0]
            case Mapping():
                given = {str(key): item for key, item in value.items() if item is not None}
                return {key: self._keyed(key, item, f"{place}.{key}") for key, item in given.items()}
            case str() | bool():
                return value
            case datetime.date() | np.datetime64():
                return pd.Timestamp(value).isoformat()
            case datetime.timedelta() | np.timedelta64():
                return f"{pd.Timedelta(value).total_seconds():f}s"
            case np.ndarray() | np.generic() | xr.DataArray():
                return self._setting(
                    value.tolist() if isinstance(value, np.generic) else _items(value), place
                )
            case list() | tuple():
                return [self._setting(item, place) for item in value]
            case int() | float():
                if not math.isfinite(value):
                    raise InputError(f"{place}: {value} is not a number that a setting can have")
                return value
        raise TypeError(f"{place}: a setting cannot be a {type(value).__name__}")

    def _keyed(self, key: str, value: Any, place: str) -> Any:
        if key == "crs" and not isinstance(value, str):
            try:
                return pyproj.CRS.from_user_input(value).to_wkt()
            except pyproj.exceptions.CRSError as error:
                raise InputError(f"{place}: {error}") from None
        if key == "calibration" and isinstance(value, str | os.PathLike):
            # It is read now, so that the workers of a cluster need not reach the file.
            self.texts[os.fspath(value)] = Path(value).read_text(encoding="utf-8")
        if key == "terrain":
            advice = "give a `calibration` that the program has made, which holds the blocked sectors"
            raise InputError(f"{place}: only the program reads a terrain raster; {advice}")
        return os.fspath(value) if isinstance(value, os.PathLike) else self._setting(value, place)


def _items(array: np.ndarray[Any, Any] | xr.DataArray) -> Any:
    """The items of an array, or its value if it has no axis, as ``links.time[0]`` has none."""
    values = np.asarray(array)
    return list(values) if values.ndim else values[()]


def _inputs(data: xr.Dataset | xr.DataTree, place: str, is_radar: bool) -> list[Arrays]:
    if isinstance(data, xr.Dataset):
        return _sweeps.volumes(data, place) if is_radar and _sweeps.is_sweep(data) else [Arrays.of(data)]
    volumes = _sweeps.volumes(data, place) if is_radar else []
    return volumes or [Arrays.of(node.to_dataset()) for node in data.leaves if node.data_vars]
