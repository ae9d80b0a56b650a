"""Several networks, and gauges of long intervals, on the real cases."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr


def networks(kind, **tables):
    """The setting that gives `kind` these named tables."""
    inline = (
        ", ".join(f"{key} = {json.dumps(value)}" for key, value in {"name": name, **table}.items())
        for name, table in tables.items()
    )
    return f"{kind}=[{', '.join('{' + table + '}' for table in inline)}]"


@pytest.mark.parametrize(("records", "most"), [("hourly", 0.29), ("daily", 0.31)])
def test_long_records_improve_the_maps_which_add_up_to_them(shared, isohyet, score, tmp_path, records, most):
    folder = shared / "cases/gothenburg-week"
    # Two steps have no radar, and so nothing at all.
    isohyet(
        "run", folder / "run.toml", f"--set=gauges.files=gauges_{records}.csv", "--output", tmp_path, status=3
    )
    assert score("maps", "gothenburg-week/reference.nc", tmp_path)["rmse"] <= most

    days = [xr.load_dataset(path) for path in sorted(tmp_path.glob("rain_*.nc"))]
    rain = xr.concat([day["precipitation"] for day in days], "time")
    project = pyproj.Transformer.from_crs(4326, days[0]["crs"].attrs["crs_wkt"], always_xy=True).transform
    wet = pd.read_csv(folder / "gauges_daily.csv", parse_dates=["time"]).query("rain >= 1")
    assert len(wet) > 20
    for reading in wet.itertuples():
        (x, y), end = project(reading.lon, reading.lat), reading.time.tz_localize(None)
        day = rain.sel(x=x, y=y, method="nearest").sel(time=slice(end - pd.Timedelta("1439min"), end))
        assert float(day.sum()) == pytest.approx(reading.rain, rel=0.1)


def test_personal_stations_are_brought_to_the_official_gauges(case, score):
    tables = {"official": {"files": "official.csv"}, "personal": {"files": "stations.nc", "trusted": False}}
    scores = score("maps", "amsterdam/reference.nc", case("amsterdam", networks("gauges", **tables)))
    print(scores)
    assert scores["rmse"] <= 0.34
    assert abs(scores["bias_percent"]) <= 7


def test_an_operator_with_levels_and_one_with_extremes_score_between_the_two(shared, case, score, tmp_path):
    tables = {}
    for half, (name, file) in enumerate([("levels", "links.nc"), ("extremes", "links_minmax.nc")]):
        links = xr.load_dataset(shared / "cases/germany-links" / file)
        links.isel(cml_id=np.arange(half, links.sizes["cml_id"], 2)).drop_encoding().to_netcdf(
            tmp_path / file
        )
        tables[name] = {"files": str(tmp_path / file)}
    levels, both, extremes = (
        score("maps", "germany-links/reference.nc", case("germany-links", *settings))["rmse"]
        for settings in [[], [networks("links", **tables)], ["links.files=links_minmax.nc"]]
    )
    print(levels, both, extremes)
    assert both <= max(levels, extremes)
