"""The Python package on the real cases, beside the program."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import xradar
from isohyet import correct_attenuation, link_rain, run
from package_tools import assert_same_maps, quiet, tables, written

pytestmark = quiet
# xradar does not pass on the wavelength of an ODIM file, which is 3.186 cm in the twin.
TWIN_GHZ = 29.9792458 / 3.186


@pytest.mark.parametrize("decoded", [True, False])
def test_gothenburg_has_the_values_and_the_attributes_of_the_program(shared, case, decoded):
    folder = shared / "cases/gothenburg"
    data = {kind: xr.open_dataset(folder / f"{kind}.nc", decode_cf=decoded) for kind in ("links", "radar")}
    made, expected = run(**tables(folder / "run.toml", **data)), written(case("gothenburg"))
    assert_same_maps(made, expected)
    for name in set(expected.variables) - {"crs"}:
        np.testing.assert_equal(made[name].attrs, expected[name].attrs, name)
    for key in ("grid_mapping_name", "GeoTransform", "longitude_of_central_meridian", "false_easting"):
        assert made.crs.attrs[key] == expected.crs.attrs[key]
    assert all(made.attrs[key] == value for key, value in expected.attrs.items() if "config" not in key)


def test_germany_has_the_maps_and_the_link_rain_of_the_program(shared, case):
    folder, output = shared / "cases/germany-links", case("germany-links")
    links = xr.open_dataset(folder / "links.nc")
    assert_same_maps(run(**tables(folder / "run.toml", links=links)), written(output))
    rain, expected = link_rain(links, time={"step": "1h"}, details=True), written(output, "links/*.nc")
    for name in expected.variables:
        np.testing.assert_array_equal(rain[name], expected[name], name)


@pytest.fixture(scope="module")
def twin(shared):
    folder = shared / "cases/xband-twin"
    trees = [xradar.io.open_odim_datatree(path) for path in sorted(folder.glob("sweeps/*.h5"))]
    return folder, trees, xr.open_dataset(folder / "links.nc")


def test_the_twin_through_xradar_has_the_maps_of_the_program(twin, case):
    folder, trees, links = twin
    settings = tables(folder / "run.toml", links=links, radar=trees)
    settings["radar"]["frequency"] = TWIN_GHZ
    assert_same_maps(run(**settings), written(case("xband-twin")))


def test_the_twin_is_corrected_as_the_program_does(twin, case):
    _, trees, links = twin
    corrected = correct_attenuation(trees, links, frequency=TWIN_GHZ)
    for tree, path in zip(corrected, sorted(case("xband-twin").glob("radar/*.h5")), strict=True):
        own, stored = tree["sweep_0"], xradar.io.open_odim_datatree(path)["sweep_0"]
        # The program stores 128ths of a dB, and -128 for no echo.
        np.testing.assert_allclose(own.DBZH_corrected.clip(min=-128), stored.DBZH, atol=1 / 250)
        np.testing.assert_allclose(own.PIA, stored.PIA, atol=1 / 250)
    assert max(tree["sweep_0"].PIA.max() for tree in corrected) > 20
    assert "PIA" not in trees[0]["sweep_0"]


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("jabbeke_odim_volume.hdf", "odim"),
        ("meteofrance_odim_scan.h5", "odim"),
        ("boxpol_xband_gamic.mvol", "gamic"),
        ("radar/2013051000000600dBZ.vol", "rainbow"),
        ("meteoswiss_cfradial1.nc", "cfradial1"),
    ],
)
def test_a_format_through_xradar_gives_the_rain_of_the_programs_own_reader(
    shared, isohyet, tmp_path, name, reader
):
    path, config = shared / "formats" / name, tmp_path / "run.toml"
    config.write_text(
        f"time.step = '15min'\ngrid.resolution = 2000\nradar = {{files = ['{path}'], frequency = 5.6}}"
    )
    isohyet("run", config, "--output", tmp_path)
    tree = getattr(xradar.io, f"open_{reader}_datatree")(str(path))
    made, expected = run(**tables(config, radar=tree)).precipitation, written(tmp_path).precipitation
    # The readers differ a little in the azimuths that they give to rays.
    assert made.shape == expected.shape
    assert (made.isnull().values != expected.isnull().values).mean() < 0.002
    assert np.nansum(np.abs(made.values - expected.values)) < 0.03 * np.nansum(expected)


def test_every_sweep_of_a_volume_is_corrected_in_its_own_place(shared):
    tree = xradar.io.open_odim_datatree(shared / "formats/jabbeke_odim_volume.hdf", sweep=[0, 1, 5])
    corrected = correct_attenuation(tree, frequency=5.6)
    assert len(corrected.children) == 3
    for sweep in corrected.children.values():
        gain = (sweep.DBZH_corrected - sweep.DBZH - sweep.PIA).values
        assert np.isfinite(gain).sum() > 1000
        # Screening also replaces some gates of clutter.
        assert (np.abs(gain[np.isfinite(gain)]) < 1e-3).mean() > 0.95


def test_the_guide_runs_and_scores_as_it_says(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)  # noqa: S102
    assert names["maps"].precipitation.sum("time").max() > 20
    assert f"correlation of {float(names['score']):.2f}" in page
