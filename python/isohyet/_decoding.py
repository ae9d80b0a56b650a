"""Variables as xarray has decoded them, in the terms of a NetCDF file, which is what the engine interprets.

Values are taken as they are. The `encoding` outlives changes to them, so it serves only to translate the few
attributes that xarray leaves in stored numbers, and to restore those that it moves there.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

SCALING = ("scale_factor", "add_offset")
LIMITS = ("valid_min", "valid_max", "valid_range")
# Attributes that name other variables. `decode_coords` moves them to the encoding.
REFERENCES = ("bounds", "coordinates", "grid_mapping")


def plain(variable: xr.Variable) -> xr.Variable:
    """`variable` with numbers, datetime64 or strings for values. Only other types are loaded to convert them."""
    if isinstance(variable.dtype, np.dtype) and variable.dtype.kind not in "OST":
        return variable
    # Of times with a zone, `values` would give bare integers.
    is_zoned = isinstance(variable.dtype, pd.DatetimeTZDtype) and variable.ndim == 1
    values = np.asarray(variable.to_index(), dtype=object) if is_zoned else np.ravel(variable.values)
    attributes = dict(variable.attrs)
    kind = pd.api.types.infer_dtype(values, skipna=True)
    if kind in ("datetime", "datetime64", "date"):
        values = pd.to_datetime(values, utc=True).tz_convert(None).to_numpy()
    elif kind in ("floating", "integer", "mixed-integer-float", "decimal"):
        values = np.asarray(pd.to_numeric(values))
    elif values.size and hasattr(values[0], "calendar"):
        # Times of cftime keep their calendar, so that the engine can refuse that of a climate model.
        attributes["calendar"] = values[0].calendar
        values, attributes["units"], _ = xr.coding.times.encode_cf_datetime(values)
    else:
        values = np.array([text(value) for value in values], dtype=str)
    return xr.Variable(variable.dims, values.reshape(variable.shape), attributes, variable.encoding)


def text(value: Any) -> str:
    """A value as text; empty if it is missing."""
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.decode("latin-1")
    return "" if pd.isna(value) is True else str(value)


def joined(characters: xr.Variable) -> xr.Variable:
    """The strings that an array of single bytes spells along its last axis."""
    letters = np.ascontiguousarray(characters.values)
    strings = letters.view(f"S{letters.shape[-1]}")[..., 0]
    return xr.Variable(characters.dims[:-1], strings, characters.attrs)


def attributes(variable: xr.Variable) -> dict[Any, Any]:
    """The attributes that a file with the present values of `variable` would have."""
    own, encoding = dict(variable.attrs), variable.encoding
    own = {key: encoding[key] for key in REFERENCES if key in encoding} | own
    if variable.dtype.kind == "M":
        kept = {key: value for key, value in own.items() if isinstance(value, str) and key != "calendar"}
        return kept | {"units": "seconds since 1970-01-01"}
    if _is_as_stored(variable):
        return own
    for key in own.keys() & LIMITS:
        # By CF the limits have the type of the stored values, so floats beside stored integers are physical.
        stored_as_floats = np.dtype(encoding.get("dtype", int)).kind == "f"
        if np.asarray(own[key]).dtype.kind in "iu" or stored_as_floats:
            limits = own.pop(key)
            if "dtype" in encoding and encoding.get("scale_factor", 1) > 0:
                own[key] = _decoded(limits, encoding)
    if "_Undetect" in own:
        if has_lost_undetect(variable):
            # No value matches this, and the empty gates stay missing.
            own["_Undetect"] = -np.inf
        elif own["_Undetect"] == encoding.get("_FillValue"):
            del own["_Undetect"]
        else:
            own["_Undetect"] = _decoded(own["_Undetect"], encoding)
    return own


def has_lost_undetect(variable: xr.Variable) -> bool:
    """Whether xradar's count for "no echo" can no longer be told as a value, as after `where` or arithmetic."""
    return "_Undetect" in variable.attrs and not _is_as_stored(variable) and "dtype" not in variable.encoding


def _is_as_stored(variable: xr.Variable) -> bool:
    return variable.dtype.kind != "f" or any(key in variable.attrs for key in (*SCALING, "_FillValue"))


def _decoded(stored: Any, encoding: dict[Any, Any]) -> np.ndarray[Any, Any]:
    """Stored numbers as values. xarray itself decodes them, so that they are rounded as the data were."""
    numbers = np.atleast_1d(stored)
    with np.errstate(invalid="ignore"):
        typed = numbers.astype(encoding["dtype"])
    numbers = typed if typed.dtype.kind == "f" or np.array_equal(typed, numbers) else numbers
    packing = {key: encoding[key] for key in (*SCALING, "_Unsigned") if key in encoding}
    return np.asarray(xr.decode_cf(xr.Dataset({"n": ("at", numbers, packing)}))["n"].values, dtype=float)
