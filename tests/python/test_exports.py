"""Exports of a simulated storm, read by the programs that they are meant for."""

import json
import re
import subprocess

import matplotlib.image
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr
from pysteps.io.importers import import_odim_hdf5
from swmm.toolkit import output, shared_enum, solver

WEST, NORTH, CELL, COLUMNS, ROWS = 500_000, 5_610_000, 500, 16, 12
ENDS = pd.date_range("2015-08-27 00:05", periods=48, freq="5min")
LOST = 7
CONFIG = f"""
[time]
step = "5min"
[grid]
crs = "EPSG:32632"
resolution = {CELL}
bounds = [{WEST}, {NORTH - ROWS * CELL}, {WEST + COLUMNS * CELL}, {NORTH}]
[radar]
files = ["radar.nc"]
crs = "EPSG:32632"
[output]
formats = ["netcdf", "geotiff", "odim", "ascii", "png"]
[export.totals]
periods = ["1h", "event", "run"]
event_gap = "1h"
[export.catchments]
file = "catchments.geojson"
"""


def on_grid(shape):
    """A shape in cells from the north-western corner, in metres."""
    return shapely.transform(shape, lambda cells: [WEST, NORTH] + cells * [CELL, -CELL])


CATCHMENTS = {
    "=cmd|' /C calc'!A0": on_grid(shapely.Polygon([(2.3, 3.1), (9.9, 2.2), (5.5, 5.5), (8.1, 10.7)])),
    "Mölndal; east\n[OPTIONS]": on_grid(shapely.Point(11, 6).buffer(4.2) - shapely.Point(12, 6).buffer(1.3)),
    "edge": on_grid(shapely.box(13.5, 9.5, 17, 11) | shapely.box(5.1, 5.1, 5.2, 5.3)),
    "sheltered": on_grid(shapely.box(0.2, 10.2, 1.8, 11.8)),
}


@pytest.fixture(scope="module")
def rain():
    """Two showers, with one step lost, a corner that is never seen and one that stays dry."""
    depths = np.random.default_rng(1).integers(0, 256, (len(ENDS), ROWS, COLUMNS)) / 128
    depths[:3] = depths[12:30] = depths[40:] = depths[:, 10:, :2] = 0
    depths[LOST] = depths[:, :2, :2] = np.nan
    return depths


@pytest.fixture(scope="module")
def run(rain, isohyet, tmp_path_factory):
    """run(name, *settings) is the output folder of a run on that rain."""
    folder = tmp_path_factory.mktemp("exports")
    x, y = WEST + CELL * (np.arange(COLUMNS) + 0.5), NORTH - CELL * (np.arange(ROWS) + 0.5)
    field = xr.DataArray(rain, {"time": ENDS, "y": y, "x": x}, name="rain", attrs={"units": "mm"})
    field.to_netcdf(folder / "radar.nc")
    to_degrees = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": shapely.transform(shape, to_degrees, interleaved=False).__geo_interface__,
        }
        for name, shape in CATCHMENTS.items()
    ]
    (folder / "catchments.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    (folder / "run.toml").write_text(CONFIG)

    def make(name, *settings, status=3):
        overrides = [f"--set={setting}" for setting in settings]
        isohyet("run", folder / "run.toml", "--output", folder / name, *overrides, status=status)
        return folder / name

    return make


@pytest.fixture(scope="module")
def out(run):
    return run("out")


def series(out):
    return pd.read_csv(out / "catchments/rain.csv", index_col=["start", "end"])


def mean_over(shape, rain):
    rows, columns = np.indices((ROWS, COLUMNS))
    areas = shapely.area(
        shapely.intersection(on_grid(shapely.box(columns, rows, columns + 1, rows + 1)), shape)
    )
    return rain[:, areas > 0] @ areas[areas > 0] / areas.sum()


def test_catchment_means_equal_those_from_shapely(out, rain):
    table = series(out)
    assert list(table) == ["'=cmd|' /C calc'!A0", "Mölndal; east [OPTIONS]", "edge", "sheltered"]
    for column, shape in zip(table, CATCHMENTS.values(), strict=True):
        np.testing.assert_allclose(table[column], mean_over(shape, rain), atol=1e-5)
    gaps = pd.read_csv(out / "catchments/gaps.csv")
    missing = gaps[gaps.rain == "missing"]
    assert list(missing.end) == 4 * ["2015-08-27T00:40:00Z"]
    assert set(gaps[gaps.rain == "partial"].catchment) == {"edge"}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("c.gpkg", ["-t_srs", "EPSG:3035"]),
        ("c.shp.zip", ["-lco", "ENCODING=UTF-8"]),
        ("c.gml", []),
        ("c.fgb", []),
    ],
)
def test_other_vector_formats_give_the_same_series(out, run, tool, name, options):
    source = out.parent / "catchments.geojson"
    subprocess.run([tool("ogr2ogr"), "-nlt", "MULTIPOLYGON", *options, out.parent / name, source], check=True)
    other = run(f"from-{name}", f"export.catchments.file={name}", 'output.formats=["netcdf"]')
    pd.testing.assert_frame_equal(series(other), series(out), atol=2e-5)


def test_arcs_crossed_outlines_and_shared_names_give_the_area_that_is_meant(out, run, rain):
    crossed = on_grid(shapely.Polygon([(3, 3), (9, 8), (9, 3), (3, 6)]))
    halves = on_grid(shapely.box([3.5, 6.2], 3.5, [6.2, 9.5], 7.5))
    arc = "CURVEPOLYGON(CIRCULARSTRING(502000 5607000, 506000 5607000, 502000 5607000))"
    rows = [("arc", arc), ("crossed", crossed.wkt), *(("shared", half.wkt) for half in halves)]
    pd.DataFrame(rows, columns=["name", "WKT"]).to_csv(out.parent / "odd.csv", index=False)
    run("odd", "export.catchments.file=odd.csv", status=2)
    table = series(run("odd", "export.catchments.file=odd.csv", "export.catchments.crs=EPSG:32632"))
    meant = [
        shapely.Point(504_000, 5_607_000).buffer(2000, 64),
        shapely.make_valid(crossed),
        shapely.union_all(halves),
    ]
    for column, shape in zip(table, meant, strict=True):
        np.testing.assert_allclose(table[column], mean_over(shape, rain), atol=2e-4)


def test_swmm_finds_the_same_rain_in_the_same_minutes(out, monkeypatch):
    monkeypatch.chdir(out / "catchments")
    gages = (out / "catchments/raingages.inp").read_text()
    names = re.findall(r"^(\S+) VOLUME", gages, re.MULTILINE)
    assert len(names) == len(CATCHMENTS) and gages.count("has 1 missing steps") == len(names)
    model = [
        "[OPTIONS]\nFLOW_UNITS CMS\nSTART_DATE 08/27/2015\nEND_DATE 08/27/2015\nEND_TIME 04:00:00",
        "REPORT_STEP 00:01:00\nWET_STEP 00:01:00\nDRY_STEP 00:01:00\nROUTING_STEP 60",
        gages,
        "[SUBCATCHMENTS]",
        *(f"S{index} {name} O 1 100 100 1 0" for index, name in enumerate(names)),
        "[SUBAREAS]",
        *(f"S{index} 0.01 0.1 0 0 100 OUTLET" for index in range(len(names))),
        "[OUTFALLS]\nO 0 FREE\n[REPORT]\nSUBCATCHMENTS ALL\n",
    ]
    (out / "catchments/model.inp").write_text("\n".join(model))
    solver.swmm_run("model.inp", "model.rpt", "model.out")
    report, handle = (out / "catchments/model.rpt").read_text(), output.init()
    output.open(handle, "model.out")
    for index, depths in enumerate(series(out).fillna(0).to_numpy().T):
        # SWMM reports at 00:01, 00:02 and so on the rate that holds from that moment.
        rates = output.get_subcatch_series(handle, index, shared_enum.SubcatchAttribute.RAINFALL, 0, 238)
        np.testing.assert_allclose(rates, np.repeat(12 * depths, 5)[1:], atol=1e-4)
        total = re.search(
            rf"^\s+S{index}\s+([\d.]+)", report.split("Subcatchment Runoff Summary")[1], re.MULTILINE
        )
        assert float(total[1]) == pytest.approx(depths.sum(), abs=0.006)
    output.close(handle)


def test_missing_steps_can_withhold_the_swmm_file(run):
    run("strict")
    folder = run("strict", "export.catchments.swmm_missing=refuse", status=1) / "catchments"
    assert sorted(path.name for path in folder.iterdir()) == ["gaps.csv", "rain.csv"]


def test_pysteps_reads_the_composite_with_its_values_and_place(out, rain):
    values, _, about = import_odim_hdf5(str(out / "rain_20150827T003000Z.h5"), qty="ACRR")
    np.testing.assert_array_equal(values, rain[5])
    edges = [about[key] for key in ("x1", "y1", "x2", "y2")]
    assert edges == pytest.approx([WEST, NORTH - ROWS * CELL, WEST + COLUMNS * CELL, NORTH], abs=1e-3)
    assert (about["yorigin"], about["xpixelsize"], about["unit"]) == ("upper", CELL, "mm")
    to_utm = pyproj.Transformer.from_crs(about["projection"], 32632, always_xy=True)
    assert to_utm.transform(WEST, NORTH) == pytest.approx((WEST, NORTH), abs=1e-3)


def test_gdal_reads_the_ascii_grid_with_its_values_and_place(out, rain, tool):
    def gdal(name, *arguments):
        return subprocess.run([tool(name), *arguments], stdout=subprocess.PIPE, text=True, check=True).stdout

    path = out / "rain_20150827T003000Z.asc"
    x, y, values = np.loadtxt(gdal("gdal_translate", "-q", "-of", "XYZ", path, "/vsistdout/").splitlines()).T
    assert (x[0], y[0]) == (WEST + CELL / 2, NORTH - CELL / 2)
    np.testing.assert_allclose(values, np.nan_to_num(rain[5], nan=-9999).ravel(), atol=6e-5)
    assert "EPSG:32632" in gdal("gdalsrsinfo", "-o", "epsg", path)


def totals(folder):
    """For each total, the minutes that it spans and its field."""
    found = {}
    for path in sorted(folder.glob("*.nc")):
        with xr.open_dataset(path) as total:
            span = (total.time_bnds.values[0] - np.datetime64("2015-08-27")) // np.timedelta64(1, "m")
            found[tuple(span)] = total.precipitation.values[0]
    return found


def test_totals_are_the_sums_of_their_steps_and_missing_where_one_is(out, rain):
    spans = {
        "1h": [(0, 60), (60, 120), (120, 180), (180, 240)],
        "event": [(15, 60), (150, 200)],
        "run": [(0, 240)],
    }
    for period, expected in spans.items():
        found = totals(out / "totals" / period)
        assert list(found) == expected
        for (start, end), total in found.items():
            np.testing.assert_array_equal(total, rain[start // 5 : end // 5].sum(axis=0))
    assert len(list((out / "totals/1h").iterdir())) == 4 * len(["nc", "tif", "h5", "asc", "prj", "png"])


def test_a_lower_coverage_fills_lost_steps_with_the_mean_of_the_others(run, rain):
    first = totals(run("lenient", "export.totals.min_coverage=0.9") / "totals/1h")[0, 60]
    np.testing.assert_allclose(first, np.delete(rain[:12], LOST, axis=0).mean(axis=0) * 12, atol=2e-4)


def test_the_quick_look_shows_dry_missing_and_rain_apart(out, rain):
    picture = matplotlib.image.imread(out / "rain_20150827T003000Z.png")[..., :3]
    side = 900 // COLUMNS

    def cell(row, column):
        return picture[30 + row * side :, 12 + column * side :][:side, :side].reshape(-1, 3)

    assert (cell(11, 0) == 1).all()
    assert len(np.unique(cell(0, 0), axis=0)) == 2 and (cell(0, 0) < 0.9).all()
    wet = [
        (rain[5][at], cell(*at)[0] @ [0.2, 0.7, 0.1]) for at in np.ndindex(ROWS, COLUMNS) if rain[5][at] > 0
    ]
    lightness = [light for _, light in sorted(wet)]
    assert lightness == sorted(lightness, reverse=True) and len(set(lightness)) >= 5
