"""The variables of a Dataset, for the engine to read a window at a time. `arrays.rs` is the other side."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import _decoding

# A name, its text or else its numbers, and whether those are of an integer type.
Attribute = tuple[str, str | None, list[float], bool]
# Entered around each read. It ends a run that is to stop, and keeps an exception for its caller.
Guard = Callable[[], AbstractContextManager[None]]


@dataclass
class Arrays:
    """Named variables and global attributes. Unlike those of a Dataset, its axes may differ among groups."""

    variables: dict[str, xr.Variable]
    attributes: Mapping[Any, Any]

    @classmethod
    def of(cls, dataset: xr.Dataset, prefix: str = "") -> "Arrays":
        """The variables of `dataset`, each with `prefix` before its name. No large one is loaded."""
        others = [variable for variable in dataset.variables.values() if variable.dtype != "S1"]
        axes = {axis for variable in others for axis in variable.dims}
        variables = {}
        for name, variable in dataset.variables.items():
            spells = variable.dtype == "S1" and variable.size and variable.ndim
            if spells and variable.dims[-1] not in axes:
                variable = _decoding.joined(variable)
            variables[f"{prefix}{name}"] = _decoding.plain(variable)
        return cls(variables, dict(dataset.attrs))


@dataclass
class Header:
    """What the engine is told of a variable."""

    name: str
    dimensions: list[tuple[str, int]]
    kind: tuple[str, int]
    attributes: list[Attribute]
    chunk: list[int] | None


class ArrayReader:
    """Reads `arrays` for the engine, which calls it from any of its threads."""

    def __init__(self, arrays: Arrays, guard: Guard, scheduler: str | None) -> None:
        self._variables, self._guard, self._scheduler = arrays.variables, guard, scheduler
        self._coordinates: dict[str, NDArray[Any]] = {}
        self.attributes = _attributes(arrays.attributes)
        self.headers = [_header(name, variable) for name, variable in arrays.variables.items()]

    def read(self, name: str, ranges: Sequence[tuple[int, int]]) -> NDArray[np.uint8]:
        """The bytes of a window. For an array in memory they are a view, if its last axis is contiguous."""
        with self._guard():
            variable, window = self._variables[name], tuple(slice(*ends) for ends in ranges)
            if variable.ndim > 1:
                values = self._numbers(variable[window])
            else:
                # The times and the ids are asked for again with every window.
                if name not in self._coordinates:
                    self._coordinates[name] = self._numbers(variable)
                values = self._coordinates[name][window]
            values = np.atleast_1d(values)
            if values.strides[-1] != values.itemsize:
                values = values.copy(order="C")
            return values.view(np.uint8)

    def strings(self, name: str) -> list[str]:
        """All strings of a variable."""
        with self._guard():
            return [str(value) for value in self._load(self._variables[name]).flat]

    def _load(self, variable: xr.Variable) -> NDArray[Any]:
        if variable.chunks is not None:
            variable = variable.compute(scheduler=self._scheduler)
        return np.asarray(variable.values)

    def _numbers(self, variable: xr.Variable) -> NDArray[Any]:
        values = self._load(variable)
        if values.dtype.kind == "M":
            values = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return np.asarray(values, dtype=_type_for_engine(variable.dtype))


def _type_for_engine(own: np.dtype[Any]) -> np.dtype[Any]:
    if own.kind == "M" or (own.kind == "f" and own.itemsize != 4):
        return np.dtype(np.float64)
    return np.dtype(np.uint8) if own.kind == "b" else own.newbyteorder("=")


def _header(name: str, variable: xr.Variable) -> Header:
    dimensions = [(str(axis), size) for axis, size in zip(variable.dims, variable.shape, strict=True)]
    kind, attributes = _type_for_engine(variable.dtype), _attributes(_decoding.attributes(variable))
    return Header(name, dimensions, (kind.kind, kind.itemsize), attributes, _chunk(variable))


def _chunk(variable: xr.Variable) -> list[int] | None:
    """The shape at whose multiples reads cost least. It bears on no value."""
    if variable.chunks is not None:
        return [max(sizes) for sizes in variable.chunks]
    stored = variable.encoding.get("preferred_chunks")
    return [int(np.max(stored.get(axis, 1))) for axis in variable.dims] if stored else None


def _attributes(attributes: Mapping[Any, Any]) -> list[Attribute]:
    listed: list[Attribute] = []
    for name, value in attributes.items():
        items = list(np.ravel(value)) if isinstance(value, np.ndarray) else value
        items = items if isinstance(items, list | tuple) else [items]
        if all(isinstance(item, int | float | np.integer | np.floating) for item in items):
            are_integers = all(isinstance(item, int | np.integer) for item in items)
            # A single goes through its shortest decimal, as in the program, so that a scale of 0.1 is a tenth.
            numbers = [float(str(item) if isinstance(item, np.float32) else item) for item in items]
            listed.append((str(name), None, numbers, are_integers))
        else:
            listed.append((str(name), " ".join(map(_decoding.text, items)), [], False))
    return listed
