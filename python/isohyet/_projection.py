"""What the engine asks of pyproj. Easting or longitude always comes first."""

import re
import warnings

import numpy as np
import pyproj
from numpy.typing import NDArray

Coordinates = NDArray[np.float64]


def parse(text: str) -> tuple[str, float | None, float]:
    """The WKT of a system, the metres in a unit of its axes unless those are degrees, and its Earth's radius."""
    text = text.strip()
    try:
        # pyproj's own reader of user input would also take the nearest match of any name.
        if code := re.fullmatch(r"epsg:\s*(\d+)", text, re.IGNORECASE):
            crs = pyproj.CRS.from_epsg(code[1])
        else:
            crs = pyproj.CRS.from_wkt(text) if "[" in text else pyproj.CRS.from_proj4(text)
    except pyproj.exceptions.CRSError:
        raise ValueError(f'`{text}` is not a known CRS; give "EPSG:<code>", a PROJ string or WKT') from None
    metres = crs.axis_info[0].unit_conversion_factor if crs.is_projected else None
    return crs.to_wkt(), metres, crs.ellipsoid.semi_major_metre if crs.ellipsoid else 0.0


def proj_string(wkt: str) -> str:
    """The PROJ string of a system."""
    # pyproj warns that such a string says less than WKT, which the engine keeps beside it.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return pyproj.CRS.from_wkt(wkt).to_proj4().removesuffix(" +type=crs")


def name(wkt: str) -> str:
    """The EPSG code of a system, or else its PROJ string."""
    stated = pyproj.CRS.from_wkt(wkt).to_json_dict().get("id", {})
    return f"EPSG:{stated['code']}" if stated.get("authority") == "EPSG" else proj_string(wkt)


def transform(source: str, target: str, x: Coordinates, y: Coordinates) -> tuple[Coordinates, Coordinates]:
    """Coordinates of `source` in those of `target`; infinite where there are none."""
    # pyproj takes an array of one value for a number.
    padded = [np.append(axis, [np.nan, np.nan]) for axis in (x, y)]
    x, y = pyproj.Transformer.from_crs(source, target, always_xy=True).transform(padded[0], padded[1])
    return x[:-2], y[:-2]
