"""The products as other programs see them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyproj
import pytest
import xarray as xr

PROJECTIONS = [
    "EPSG:32632",
    "EPSG:3006",  # northing first, by its authority
    "EPSG:3035",
    "EPSG:2154",
    "EPSG:28992",
    "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040 +units=m",
]


@pytest.fixture(scope="module", params=PROJECTIONS)
def product(request, demo, isohyet, tmp_path_factory):
    """A wet step of the demo's links and gauges, with cells beyond their reach."""
    folder = tmp_path_factory.mktemp("product")
    (folder / "run.toml").write_text(f"""
        time = {{ step = "1h", start = 2024-06-01T14:30:00Z, end = 2024-06-01T15:30:00Z }}
        grid = {{ crs = "{request.param}", resolution = 180 }}
        mapping = {{ radius = 6000 }}
        links.files = ["{demo}/input/links.nc"]
        gauges.files = ["{demo}/input/gauges.csv"]
    """)
    isohyet("run", folder / "run.toml")
    return folder / "output/rain_20240601T153000Z.nc"


def test_the_geotiff_equals_the_netcdf_in_gdal(product, tool, tmp_path):
    def seen_by_gdal(source):
        info = json.loads(subprocess.check_output([tool("gdalinfo"), "-json", source]))
        subprocess.check_call([tool("gdal_translate"), "-q", "-of", "ENVI", source, tmp_path / "raw"])
        return info, np.fromfile(tmp_path / "raw", "f4").reshape(info["size"][::-1])

    netcdf, netcdf_cells = seen_by_gdal(f'NETCDF:"{product}":precipitation')
    geotiff, geotiff_cells = seen_by_gdal(product.with_suffix(".tif"))
    np.testing.assert_array_equal(netcdf_cells, geotiff_cells)
    assert geotiff_cells.max() > 1 and geotiff_cells.min() == geotiff["bands"][0]["noDataValue"]
    assert netcdf["geoTransform"] == pytest.approx(geotiff["geoTransform"], abs=1e-6)
    np.testing.assert_allclose(*(info["wgs84Extent"]["coordinates"] for info in (netcdf, geotiff)), atol=1e-6)
    layout = geotiff["metadata"]["IMAGE_STRUCTURE"]
    assert (layout["LAYOUT"], layout["COMPRESSION"]) == ("COG", "DEFLATE")

    with xr.open_dataset(product) as maps:
        np.testing.assert_array_equal(maps.precipitation[0].fillna(-9999), geotiff_cells)


def test_the_cf_parameters_describe_the_same_projection_as_the_wkt(product):
    with xr.open_dataset(product) as maps:
        attributes, corner = dict(maps.crs.attrs), (maps.x[0].item(), maps.y[0].item())
    # CF knows only the plain stereographic projection, which leaves the Dutch one by 25 m at this distance.
    metres = 30 if "Oblique_Stereographic" in attributes["crs_wkt"] else 0.01
    by_wkt = pyproj.Proj(attributes.pop("crs_wkt"))
    by_parameters = pyproj.Proj(pyproj.CRS.from_cf(attributes))
    assert by_parameters(*by_wkt(*corner, inverse=True)) == pytest.approx(corner, abs=metres)


def cf_errors(path):
    checker = Path(sys.executable).with_name("compliance-checker")
    done = subprocess.run([checker, "--test=cf:1.8", "--format=json", path], capture_output=True, check=False)
    checks = json.loads(done.stdout)["cf:1.8"]["high_priorities"]
    assert checks
    return [message for check in checks for message in check["msgs"]]


def test_maps_follow_cf(product):
    assert cf_errors(product) == []


def test_link_rain_follows_cf(demo):
    assert cf_errors(demo / "output/links/links_20240601T150000Z.nc") == []
