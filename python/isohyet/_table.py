"""The rows of a DataFrame, spelled as a text table would have them. `rows.rs` is the other side."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._arrays import Guard
from ._decoding import text
from ._errors import InputError

# So many cells are spelled at a time.
BLOCK_CELLS = 1 << 19

# The distinct texts of a column, and for each row the position of its own.
Column = tuple[list[str], NDArray[np.uint32]]


def with_index_as_columns(frame: pd.DataFrame, place: str) -> pd.DataFrame:
    """`frame` with all that it says in columns. An index of mere row numbers is dropped."""
    if frame.columns.nlevels > 1:
        raise InputError(f"{place}: the columns have several levels; keep one, or stack the others")
    table = frame.reset_index(drop=True)
    for level, name in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        if name is None and not pd.api.types.is_integer_dtype(values):
            name = "time" if isinstance(values, pd.DatetimeIndex) else "id"
        if name is not None and name not in table.columns:
            table.insert(0, name, values)
    return table


class TableReader:
    """Reads `frame` for the engine, in blocks of rows."""

    def __init__(self, frame: pd.DataFrame, guard: Guard) -> None:
        self._frame, self._guard = frame, guard

    def block(self, number: int) -> list[Column]:
        """The columns of a block. Block 0 has the headings, and those past the end have no rows."""
        with self._guard():
            if number == 0:
                return [([text(heading)], np.zeros(1, np.uint32)) for heading in self._frame.columns]
            size = max(1, BLOCK_CELLS // max(1, self._frame.shape[1]))
            return [_spelled(column) for _, column in self._frame.iloc[(number - 1) * size :][:size].items()]


def _spelled(column: pd.Series) -> Column:
    try:
        positions, values = pd.factorize(column)
    except TypeError:
        # Cells such as lists cannot be compared, and are of no use either.
        positions, values = pd.factorize(column.map(str))
    if isinstance(values, pd.DatetimeIndex):
        # A time without a zone is left without one, so that `csv.time_zone` applies to it.
        zone, clock = ("", values) if values.tz is None else ("Z", values.tz_convert(None))
        texts = [f"{time}{zone}" for time in np.datetime_as_string(clock.round("s").to_numpy(), unit="s")]
    else:
        # Ids become floats where one is missing, and must still match those of another table.
        is_float = pd.api.types.is_float_dtype(values)
        texts = [str(value).removesuffix(".0") if is_float else text(value) for value in values.to_numpy()]
    # A missing value has the position -1.
    return ["", *texts], (positions + 1).astype(np.uint32)
