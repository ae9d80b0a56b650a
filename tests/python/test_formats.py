"""The radar readers against xradar, wradlib and xarray, on real files. `pytest -s` prints the differences."""

import json
import subprocess
import tarfile

import h5py
import numpy as np
import pyproj
import pysteps.io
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
    """xradar leaves ODIM's `undetect` as a number, also Rainbow's, and masks what other formats leave empty."""
    if moment.encoding.get("_FillValue") is None and "add_offset" in moment.encoding:
        return moment.where(moment != moment.encoding["add_offset"], NO_ECHO)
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
        ("radar/jma_reflectivity_cfradial1.nc", "cfradial1", 1, {"DBZH": "DBZH"}),
        ("radar/den_helder_clutter.h5", "odim", 5, {"DBZH": "DBZH"}),
        ("radar/2013051000000600dBZ.vol", "rainbow", 4, {"DBZH": "DBZH"}),
        ("radar/sample_rainbow_5_59.vol", "rainbow", 4, {"DBZH": "DBZH"}),
    ],
)
def test_sweeps_equal_those_of_xradar(ours, shared, name, engine, count, moments):
    frame = ours(f"formats/{name}")
    tree = getattr(xradar.io, f"open_{engine}_datatree")(str(shared / "formats" / name))
    assert len(frame["values"]) == count
    assert_sweeps_equal(frame, tree, moments)


def assert_sweeps_equal(frame, tree, moments):
    assert_placed(frame, tree["longitude"].values, tree["latitude"].values, 0.01)
    for number, sweep in enumerate(frame["values"]):
        peer = tree[f"sweep_{number}"].to_dataset().sortby("azimuth")
        rays = np.argsort(sweep["azimuths"], kind="stable")
        ranges = sweep["first_gate"] + sweep["gate_length"] * np.arange(len(sweep["DBZH"][0]))
        assert_close("azimuth", np.array(sweep["azimuths"])[rays], peer.azimuth, 1e-4)
        assert_close("range in m", ranges, peer["range"], 0.1)
        assert_close("elevation", sweep["elevation"], peer.sweep_fixed_angle, 0.001)
        # xradar times a ray by its middle.
        assert abs(np.datetime64(sweep["time"][:-1]) - peer.time.min().values) <= np.timedelta64(1, "s")
        assert sweep["altitude"] == pytest.approx(float(tree["altitude"]))
        for moment in ("DBZH", "PHIDP", "RHOHV"):
            assert (sweep[moment] is not None) == (moment in moments)
        for moment, theirs in moments.items():
            expected = with_no_echo(peer[theirs]) if moment == "DBZH" else peer[theirs]
            assert_close(moment, np.array(sweep[moment], float)[rays], expected, 1e-4)


@pytest.mark.parametrize("export", ["to_cfradial1", "to_cfradial2"])
@pytest.mark.parametrize(
    ("name", "engine", "moments"),
    [
        ("radar/wideumont_clutter.hdf", "odim", ["DBZH"]),
        ("meteofrance_odim_scan.h5", "odim", ["DBZH"]),
        ("boxpol_xband_gamic.mvol", "gamic", ["DBZH", "PHIDP", "RHOHV"]),
    ],
)
def test_what_xradar_converts_equals_the_original(ours, shared, tmp_path, name, engine, moments, export):
    def tree():
        return getattr(xradar.io, f"open_{engine}_datatree")(str(shared / "formats" / name))

    getattr(xradar.io, export)(tree(), tmp_path / "converted.nc")
    frame = ours(tmp_path / "converted.nc")
    assert frame["kind"][0].startswith(f"CfRadial {export[-1]}")
    assert_sweeps_equal(frame, tree(), {moment: moment for moment in moments})


@pytest.mark.parametrize(
    ("pattern", "engine", "moment", "theirs", "start"),
    [
        ("*behel*", "odim", "RHOHV", "RHOHV", "2020-02-07T13:04:08Z"),
        ("jma_*", "cfradial1", "PHIDP", "PSIDP", "2023-08-01T19:59:01Z"),
    ],
)
def test_a_moment_from_its_own_file_equals_that_of_xradar(
    ours, shared, pattern, engine, moment, theirs, start
):
    paths = sorted((shared / "formats/radar").glob(pattern))
    frame = ours(",".join(map(str, paths)))
    assert frame["span"] == {"start": start, "end": start}
    trees = [getattr(xradar.io, f"open_{engine}_datatree")(str(path)) for path in paths]
    (tree,) = (tree for tree in trees if theirs in tree["sweep_0"])
    for number, sweep in enumerate(frame["values"]):
        expected = with_no_echo(tree[f"sweep_{number}"].to_dataset().sortby("azimuth")[theirs])
        found = np.array(sweep[moment], float)[np.argsort(sweep["azimuths"])]
        assert_close(moment, found, expected.where(expected != NO_ECHO), 1e-4)


def test_both_sweeps_at_the_lowest_elevation_are_read_and_the_longer_leads(ours):
    sweeps = ours("formats/radar/ODIM_RAD_NL62_VOL_NA_202106181850.h5")["values"]
    found = [
        (round(one["elevation"], 1), round(one["gate_length"] * len(one["DBZH"][0]) / 1e3)) for one in sweeps
    ]
    assert found == [(0.3, 319), (0.3, 179), (0.8, 179), (1.2, 179), (2.0, 179)]


def test_the_clutter_flags_of_a_volume_are_its_quality(ours, shared):
    name = "formats/radar/wideumont_clutter.hdf"
    with h5py.File(shared / name) as file:
        fields = [group for key, group in file["dataset1/data1"].items() if key.startswith("quality")]
        flags = [field["data"][:] for field in fields if "clutter" in str(field["what"].attrs["NAME"])]
    assert len(flags) == 4
    assert_close("quality", ours(name)["values"][0]["quality"], np.all(flags, axis=0), 0)


def test_the_knmi_composite_equals_that_of_pysteps_and_lies_at_its_stated_corners(ours, shared):
    name = "formats/radar/RAD_NL25_PCP_CM_202106222000.h5"
    frame = ours(name)
    values, _, _ = pysteps.io.import_knmi_hdf5(str(shared / name), qty="DBZH")
    # pysteps gives count 0 the value of the offset.
    assert_close("dBZ", frame["values"], np.where(values == -32, NO_ECHO, values), 0)
    with h5py.File(shared / name) as file:
        corners = file["geographic"].attrs["geo_product_corners"].reshape(4, 2).astype(float)
    plane = pyproj.Proj("+proj=stere +lat_0=90 +lon_0=0 +lat_ts=60 +a=6378140 +b=6356750")
    x, y = plane(*corners.T)
    x, y = np.linspace(x.min(), x.max(), 1401)[1::2], np.linspace(y.max(), y.min(), 1531)[1::2]
    assert_placed(frame, *plane(*np.meshgrid(x, y), inverse=True), 2)
    assert frame["span"]["end"] == "2021-06-22T20:00:00Z"


def test_the_binary_and_the_odim_rv_give_their_analysis_on_one_grid(ours, shared, tmp_path):
    binary, odim = ours("formats/radar/DE1200_RV2210180700.tar.bz2"), ours("formats/radar/dwd_rv_odim.tar")
    assert binary["span"] == {"start": "2022-10-18T06:55:00Z", "end": "2022-10-18T07:00:00Z"}
    assert odim["span"] == {"start": "2025-09-23T08:50:00Z", "end": "2025-09-23T08:55:00Z"}
    for name in ("DE1200_RV2210180700.tar.bz2", "dwd_rv_odim.tar"):
        with tarfile.open(shared / "formats/radar" / name) as archive:
            first = archive.next()
            (tmp_path / first.name).write_bytes(archive.extractfile(first).read())
    values, _ = wradlib.io.read_radolan_composite(str(tmp_path / "DE1200_RV2210180700_000"), missing=-1)
    assert_close("binary RV in mm", binary["values"], np.where(values == -1, np.nan, values), 1e-5)
    peer = wradlib.io.read_opera_hdf5(str(tmp_path / "composite_rv_20250923_0855_000-hd5"))
    counts, what = peer["dataset1/data1/data"], peer["dataset1/data1/what"]
    values = np.where(counts == what["nodata"], np.nan, np.maximum(counts * what["gain"] + what["offset"], 0))
    assert_close("ODIM RV in mm", odim["values"], values, 1e-5)
    plane = pyproj.Proj(peer["where"]["projdef"].decode())
    degrees = np.array(plane(*np.meshgrid(1e3 * np.arange(1100), -1e3 * np.arange(1200)), inverse=True))
    assert_placed(odim, *degrees, 0.01)
    assert_placed(binary, *degrees[:, ::-1], 0.01)


def test_a_week_of_radolan_equals_that_of_wradlib(ours, shared):
    name = "formats/radar/raa01-w1_10000-1408110550-dwd---bin.gz"
    frame, (values, _) = ours(name), wradlib.io.read_radolan_composite(str(shared / name), missing=-1)
    assert_close("rain in mm", frame["values"], np.where(values == -1, np.nan, values), 1e-4)
    assert frame["span"] == {"start": "2014-08-04T05:50:00Z", "end": "2014-08-11T05:50:00Z"}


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
