"""What the tests of the Python package share."""

import tomllib

import numpy as np
import pytest
import xarray as xr

# The package says what it assumed. Only the tests of that look at it.
quiet = pytest.mark.filterwarnings("ignore::isohyet.InputWarning", "ignore:xradar", "ignore:Consolidated")

# Depths are rounded to this many mm. pyproj has another PROJ than the program, which can tip a rounding.
QUANTUM = 1 / 4096


def tables(config, **data):
    """The arguments that stand for the file `config`, with `data` for the files of each kind."""
    settings = tomllib.loads(config.read_text())
    settings.pop("output", None)
    for kind, own in data.items():
        del settings[kind]["files"]
        settings[kind]["data"] = own
    return settings


def written(folder, pattern="rain_*.nc"):
    """The program's products as one Dataset."""
    parts = [xr.load_dataset(path) for path in sorted(folder.glob(pattern))]
    return xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override")


def assert_same_maps(made, expected, tolerance=QUANTUM):
    assert expected.precipitation.max() > 0.2, "there is no rain to compare"
    assert set(made.variables) == set(expected.variables)
    for name in ("time", "time_bnds", "sources"):
        np.testing.assert_array_equal(made[name], expected[name], name)
    for name in ("x", "y", *(name for name in expected if name.startswith("precipitation"))):
        np.testing.assert_allclose(made[name], expected[name], rtol=0, atol=tolerance, err_msg=name)
