"""The radar readers against xradar, wradlib and xarray, on real files. `pytest -s` prints the differences."""

import json
import subprocess

import h5py
import numpy as np
import pyproj
import pytest
import wradlib
import xarray as xr
import xradar

NO_ECHO = -999
GEOD = pyproj.Geod(ellps="WGS84")


@pytest.fixture(scope="module")
def ours(program, shared):
    """ours("formats/x.h5") is a frame as the reader sees it. `cargo test --workspace` builds the example."""

    def read(name, *arguments):
        command = [program.parent / "examples/radar_to_json", shared / name, *map(str, arguments)]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)

    return read


def assert_close(what, found, expected, tolerance):
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    np.testing.assert_array_equal(np.isnan(found), np.isnan(expected), err_msg=what)
    largest = np.nanmax(abs(found - expected))
    print(f"\n  {what}: largest difference {largest:.2g}", end="")
    assert largest <= tolerance, what


def assert_placed(frame, lon, lat, metres):
    places = frame["every_101st_place"]
    ours = [[place[key] for place in places] for key in ("lon", "lat")]
    distances = GEOD.inv(*ours, np.ravel(lon)[::101].astype(float), np.ravel(lat)[::101].astype(float))[2]
    assert_close("place in m", distances, 0 * distances, metres)


def with_no_echo(moment):
    """xradar leaves ODIM's `undetect` as a number, and masks what the other formats leave empty."""
    if "_Undetect" not in moment.attrs or moment.attrs["_Undetect"] == moment.encoding["_FillValue"]:
        return moment.fillna(NO_ECHO)
    undetect = moment.attrs["_Undetect"] * moment.encoding["scale_factor"] + moment.encoding["add_offset"]
    return moment.where(moment != undetect, NO_ECHO)


SWISS = {
    "DBZH": "reflectivity",
    "PHIDP": "uncorrected_differential_phase",
    "RHOHV": "uncorrected_cross_correlation_ratio",
}


@pytest.mark.parametrize(
    ("name", "engine", "count", "moments"),
    [
        ("jabbeke_odim_volume.hdf", "odim", 4, {"DBZH": "DBZH"}),
        ("meteofrance_odim_scan.h5", "odim", 1, {"DBZH": "DBZH"}),
        ("boxpol_xband_gamic.mvol", "gamic", 1, {"DBZH": "DBZH", "PHIDP": "PHIDP", "RHOHV": "RHOHV"}),
        ("meteoswiss_cfradial1.nc", "cfradial1", 1, SWISS),
        ("xsapr_cfradial1.nc", "cfradial1", 1, {"DBZH": "reflectivity_horizontal"}),
    ],
)
def test_sweeps_equal_those_of_xradar(ours, shared, name, engine, count, moments):
    frame = ours(f"formats/{name}")
    tree = getattr(xradar.io, f"open_{engine}_datatree")(str(shared / "formats" / name))
    assert len(frame["values"]) == count
    assert_placed(frame, tree["longitude"].values, tree["latitude"].values, 0.01)
    for number, sweep in enumerate(frame["values"]):
        peer = tree[f"sweep_{number}"].to_dataset().sortby("azimuth")
        rays = np.argsort(sweep["azimuths"])
        ranges = sweep["first_gate"] + sweep["gate_length"] * np.arange(len(sweep["DBZH"][0]))
        assert_close("azimuth", np.array(sweep["azimuths"])[rays], peer.azimuth, 1e-4)
        assert_close("range in m", ranges, peer["range"], 0.1)
        assert_close("elevation", sweep["elevation"], peer.sweep_fixed_angle, 0.001)
        assert sweep["altitude"] == pytest.approx(float(tree["altitude"]))
        for moment in ("DBZH", "PHIDP", "RHOHV"):
            assert (sweep[moment] is not None) == (moment in moments)
        for moment, theirs in moments.items():
            expected = with_no_echo(peer[theirs]) if moment == "DBZH" else peer[theirs]
            assert_close(moment, np.array(sweep[moment], float)[rays], expected, 1e-4)


@pytest.mark.parametrize(("product", "start", "end"), [("rw", "19:50", "20:50"), ("ry", "20:50", "20:55")])
def test_radolan_equals_that_of_wradlib(ours, shared, product, start, end):
    name = f"formats/raa01-{product}_10000-1408102050-dwd---bin.gz"
    frame = ours(name)
    values, attributes = wradlib.io.read_radolan_composite(str(shared / name), missing=-1)
    values[values == -1] = np.nan
    values.flat[attributes["cluttermask"]] = np.nan
    assert_close("rain in mm", frame["values"], values, 1e-5)
    degrees = wradlib.georef.get_radolan_grid(900, 900, wgs84=True, mode="center")
    assert_placed(frame, degrees[..., 0], degrees[..., 1], 0.01)
    assert frame["span"] == {"start": f"2014-08-10T{start}:00Z", "end": f"2014-08-10T{end}:00Z"}


def test_the_odim_composite_equals_that_of_wradlib_and_lies_at_its_stated_metres(ours, shared):
    name = "formats/belgium_odim_composite.hdf"
    frame, peer = ours(name), wradlib.io.read_opera_hdf5(str(shared / name))
    assert_close("rain in mm", frame["values"], peer["dataset1/data1/data"], 0)
    # The reader goes by the corners in degrees; this file also has one in metres.
    where, centres = peer["dataset1/where"], 1000 * (np.arange(700) + 0.5)
    x, y = np.meshgrid(where["UL_x"] + centres, where["UL_y"] - centres)
    with h5py.File(shared / name) as file:
        assert_placed(frame, *pyproj.Proj(file["where"].attrs["projdef"])(x, y, inverse=True), 0.01)
    assert frame["span"] == {"start": "2019-06-05T23:00:00Z", "end": "2019-06-06T00:00:00Z"}


@pytest.mark.parametrize(
    ("name", "index", "variable", "units", "degrees"),
    [
        ("formats/radolan_yw_lonlat2d.nc", 1100, "rainfall_amount", "mm", ("longitudes", "latitudes")),
        ("cases/germany-radar/radar.nc", 7, "RY", "mm", ("longitude", "latitude")),
        ("cases/gothenburg/radar.nc", 20, "data", "dBZ", ("lon", "lat")),
    ],
)
def test_netcdf_grids_equal_those_of_xarray(ours, shared, name, index, variable, units, degrees):
    frame = ours(name, index, variable, units)
    with xr.open_dataset(shared / name) as peer:
        field = peer[variable].isel(time=index)
        assert field.max() > 0.1
        assert_close(f"{variable} in {units}", frame["values"], field, 1e-5)
        assert_placed(frame, peer[degrees[0]].values, peer[degrees[1]].values, 0.5)
        assert frame["span"]["end"] == field.time.dt.round("s").dt.strftime("%FT%TZ").item()
