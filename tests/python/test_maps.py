"""Floors under the skill of the maps on the real cases."""

import json

import numpy as np
import pyproj
import pytest
import xarray as xr

IDW = ("mapping.method=idw", "merging.method=additive")


@pytest.mark.parametrize(
    ("name", "settings", "most"),
    [
        ("germany-links", (), 0.57),
        ("gothenburg", (), 0.28),
        ("germany-radar", (), 0.295),
        ("germany-links", IDW, 0.66),
        ("gothenburg", IDW, 0.45),
        ("germany-radar", IDW, 0.335),
    ],
)
def test_rmse(case, score, name, settings, most):
    assert score("maps", f"{name}/reference.nc", case(name, *settings))["rmse"] <= most


@pytest.mark.parametrize("name", ["gothenburg", "germany-radar"])
def test_the_band_holds_70_to_90_percent_of_the_reference(case, shared, name):
    reference = xr.load_dataset(shared / "cases" / name / "reference.nc")
    inside = []
    for path in sorted(case(name).glob("rain_*.nc")):
        product = xr.load_dataset(path)
        crs = pyproj.CRS.from_cf(product[product.precipitation.grid_mapping].attrs)
        x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(reference.lon, reference.lat)
        at = product.sel(x=xr.DataArray(x, dims="id"), y=xr.DataArray(y, dims="id"), method="nearest")
        truth = reference.rainfall_amount.sel(time=product.time)
        holds = (at.precipitation_p10 <= truth) & (truth <= at.precipitation_p90)
        inside.extend(holds.values[((at.precipitation >= 0.1) & truth.notnull()).values])
    assert 0.7 <= np.mean(inside) <= 0.9


def test_validate_scores_what_the_scorer_finds_in_the_products(case, score, isohyet, shared, tmp_path):
    folder = shared / "cases/gothenburg"
    gauges = ["--gauges", folder / "reference.nc", "--methods", "auto"]
    isohyet("validate", folder / "run.toml", "--output", tmp_path, *gauges)
    own = json.loads((tmp_path / "validation.json").read_text())["rows"][0]["scores"]
    scored = score("maps", "gothenburg/reference.nc", case("gothenburg"))
    assert own["count"] == scored["n"]
    assert own["rmse"] == pytest.approx(scored["rmse"], abs=2e-4)
