"""Radar files as services deliver them, from `init` to the maps."""

import json
import shutil

import h5py
import numpy as np
import pytest
import xarray as xr
import xradar

RADAR_ALONE = ("mapping.method=idw", "merging.method=radar-only")
DELIVERIES = [
    "2013051000000600dBZ.vol",
    "sample_rainbow_5_59.vol",
    "*behel*",
    "jma_*",
    "DE1200_RV2210180700.tar.bz2",
    "dwd_rv_odim.tar",
    "ODIM_RAD_NL62_*",
    "RAD_NL25_*",
    "raa01-sf_*",
    "raa01-w1_*",
    "radolan_rw_sample.bin.bz2",
    "den_helder_clutter.h5",
    "rost_sea_clutter.hdf",
    "wideumont_clutter.hdf",
]
# Terrain, a sum with neither time nor unit, and a radar that says it is broken.
REFUSED = {
    "bonn_gtopo.tif": "radar.units",
    "rainsum_boxpol_*": "no variable is a grid",
    "vilebo_*": "malfunction",
}


def maps(output):
    return xr.concat(
        [xr.load_dataset(path).precipitation for path in sorted(output.glob("rain_*.nc"))], "time"
    )


def test_no_file_is_left_untried(shared):
    folder = shared / "formats/radar"
    assert {path for pattern in [*DELIVERIES, *REFUSED] for path in folder.glob(pattern)} == set(
        folder.iterdir()
    )


@pytest.mark.parametrize("pattern", DELIVERIES)
def test_each_delivery_runs_after_init(shared, isohyet, tmp_path, pattern):
    (tmp_path / "run.toml").write_text(isohyet("init", *(shared / "formats/radar").glob(pattern)).stdout)
    isohyet("run", tmp_path / "run.toml")
    rain = maps(tmp_path / "output")
    assert (rain.notnull().mean(["x", "y"]) > 0.3).all()
    assert rain.max() > 0


def test_cfradial_2_runs_after_init_and_gives_the_map_of_its_original(shared, isohyet, tmp_path):
    original = shared / "formats/jabbeke_odim_volume.hdf"
    xradar.io.to_cfradial2(xradar.io.open_odim_datatree(str(original)), tmp_path / "converted.nc")
    for name, path in (("odim", original), ("cfradial", tmp_path / "converted.nc")):
        (tmp_path / "run.toml").write_text(isohyet("init", path).stdout)
        isohyet(
            "run", tmp_path / "run.toml", "--output", tmp_path / name, "--set=radar.attenuation.method=none"
        )
    assert maps(tmp_path / "odim").max() > 1
    assert float(maps(tmp_path / "cfradial").sum()) == pytest.approx(
        float(maps(tmp_path / "odim").sum()), rel=0.01
    )


@pytest.mark.parametrize(("pattern", "cause"), REFUSED.items())
def test_what_holds_no_usable_measurement_is_refused_with_its_cause(
    shared, isohyet, tmp_path, pattern, cause
):
    (tmp_path / "run.toml").write_text(
        f'time.step = "5min"\nradar.files = ["{shared}/formats/radar/{pattern}"]'
    )
    assert cause in isohyet("run", tmp_path / "run.toml", status=2).stderr


def test_an_ellipsoid_in_km_gives_the_maps_of_one_in_metres(shared, isohyet, tmp_path):
    for name in ("run", "clean"):
        isohyet("run", shared / f"untidy/radar-ellipsoid-in-km/{name}.toml", "--output", tmp_path / name)
    assert maps(tmp_path / "clean").sum() > 1
    xr.testing.assert_allclose(maps(tmp_path / "run"), maps(tmp_path / "clean"))


def four_minutes_early(sweep, folder):
    with h5py.File(shutil.copyfile(sweep, folder / sweep.name), "r+") as file:
        hours, minutes = divmod(int(sweep.name[9:11]) * 60 + int(sweep.name[11:13]) - 4, 60)
        file["what"].attrs["time"] = np.bytes_(f"{hours:02}{minutes:02}00")


def one_quantity_a_file(sweep, folder):
    for dropped in ("data1", "data2"):
        with h5py.File(shutil.copyfile(sweep, folder / f"{dropped}_{sweep.name}"), "r+") as file:
            del file["dataset1"][dropped]


@pytest.mark.parametrize(
    ("deliver", "first"), [(four_minutes_early, "092600"), (one_quantity_a_file, "093000")]
)
def test_the_simulated_twin_gives_the_same_maps_however_it_is_delivered(
    shared, case, tmp_path, deliver, first
):
    for sweep in (shared / "cases/xband-twin/sweeps").iterdir():
        deliver(sweep, tmp_path)
    output = case("xband-twin", f"radar.files={json.dumps([f'{tmp_path}/*.h5'])}", *RADAR_ALONE)
    expected = maps(case("xband-twin", "radar.attenuation.method=auto", *RADAR_ALONE))
    assert expected.max() > 5
    xr.testing.assert_equal(maps(output), expected)
    with h5py.File(output / f"radar/20160705T{first}Z.h5") as file:
        assert (file["what"].attrs["time"].decode(), file["what"].attrs["source"]) == (first, b"NOD:twin")
        assert file["dataset1/what"].attrs["starttime"] == b"093000"


def test_a_written_sweep_has_row_0_at_north(shared, isohyet, tmp_path):
    path = shared / "formats/radar/jma_reflectivity_cfradial1.nc"
    settings = 'time.step = "5min"\noutput.sweeps = true\nradar.attenuation.method = "none"'
    (tmp_path / "run.toml").write_text(f'{settings}\nradar.files = ["{path}"]')
    isohyet("run", tmp_path / "run.toml", "--output", tmp_path / "out")
    measured = xr.load_dataset(path)
    order = np.argsort(measured.azimuth.values)
    with h5py.File(next((tmp_path / "out/radar").iterdir())) as file:
        counts, what = file["dataset1/data1/data"][:], dict(file["dataset1/data1/what"].attrs)
        assert order[file["dataset1/where"].attrs["a1gate"]] == 0
        assert file["what"].attrs["source"] == b"PLC:47937"
    has_echo = (counts != what["nodata"]) & (counts != what["undetect"])
    assert has_echo.mean() > 0.5
    written = counts * what["gain"] + what["offset"]
    np.testing.assert_allclose(written[has_echo], measured.DBZH.values[order][has_echo], atol=0.01)
