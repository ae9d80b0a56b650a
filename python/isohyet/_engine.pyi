"""The extension module that crates/python builds. Its Rust source has the documentation."""

from collections.abc import Sequence
from types import ModuleType
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float32]

VERSION: str

class Refused(Exception): ...

class Control:
    def __init__(self, threads: int) -> None: ...
    @property
    def done(self) -> int: ...
    def stop(self) -> None: ...

class Job:
    def __init__(
        self, control: Control, settings: str, given: object, projection: ModuleType, steps_of_links: bool
    ) -> None: ...
    def notes(self) -> str: ...
    def map_layout(self, control: Control) -> str: ...
    def link_days(self, control: Control, size: int) -> list[list[int]]: ...
    def link_day(self, control: Control, start: int) -> list[_Floats]: ...
    def fill_maps(
        self,
        control: Control,
        first: int,
        link_days: dict[int, list[_Floats]],
        depths: Sequence[_Floats],
        sources: NDArray[np.int8],
    ) -> None: ...
    def link_layout(self, control: Control) -> str: ...
    def link_rain(
        self, control: Control, with_levels: bool
    ) -> tuple[_Floats, _Floats, NDArray[np.int16], _Floats]: ...
    def correct_sweeps(self, control: Control) -> list[tuple[str, _Floats, _Floats]]: ...
    def validate(
        self,
        control: Control,
        folds: int | None,
        reference: str | None,
        withhold: str | None,
        methods: Sequence[str],
    ) -> str: ...
