"""Datasets with the names and attributes of the NetCDF products, as `layout.rs` describes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyproj
import xarray as xr

Layout = dict[str, Any]


def maps(layout: Layout, arrays: Sequence[Any]) -> xr.Dataset:
    """The maps whose depths and sources are `arrays`."""
    mapping = pyproj.CRS.from_wkt(layout["crs_wkt"]).to_cf()
    mapping |= {"crs_wkt": layout["crs_wkt"], "GeoTransform": layout["geo_transform"]}
    return product(layout, arrays).assign_coords(crs=((), np.int32(0), mapping))


def product(layout: Layout, arrays: Sequence[Any]) -> xr.Dataset:
    """The Dataset of `layout`, with `arrays` as its depths and then its flags."""
    header, (flags, masks) = layout["header"], layout["flags"]
    *depths, flagged = arrays
    variables = {
        description["name"]: _variable(description, values, _FillValue=np.float32(header["no_data"]))
        for description, values in zip(layout["depths"], depths, strict=True)
    }
    variables[flags["name"]] = _variable(flags, flagged)
    variables[flags["name"]].attrs["flag_masks"] = np.array(masks, flagged.dtype)
    coordinates = _steps(header) | {
        description["name"]: _variable(description, np.array(values), _FillValue=None)
        for description, values in layout["coordinates"]
    }
    attributes = dict(header["attributes"], isohyet_format_version=header["format_version"])
    return xr.Dataset(variables, coordinates, attributes)


def _steps(header: Layout) -> dict[str, xr.Variable]:
    seconds = header["start"] + header["step"] * np.arange(header["steps"] + 1)
    edges = seconds.astype("datetime64[s]").astype("datetime64[ns]")
    time = _variable(header["time"], edges[1:], dtype="float64", _FillValue=None)
    time.encoding |= {key: time.attrs.pop(key) for key in ("units", "calendar")}
    time.attrs["bounds"] = "time_bnds"
    bounds = xr.Variable(("time", "nv"), np.stack([edges[:-1], edges[1:]], 1), encoding=time.encoding)
    return {"time": time, "time_bnds": bounds}


def _variable(description: Layout, values: Any, **encoding: Any) -> xr.Variable:
    # xarray writes the attribute `coordinates` itself.
    attributes = {name: text for name, text in description["attributes"] if name != "coordinates"}
    return xr.Variable(description["dimensions"], values, attributes, encoding)
