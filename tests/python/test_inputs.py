"""The readers on the real files."""

import netCDF4
import numpy as np
import pandas as pd
import pytest


def test_every_file_passes_inspect(shared, isohyet):
    files = sorted(p for part in ("cases", "formats") for p in (shared / part).rglob("*") if p.is_file())
    # Scripts are no input, and formats/radar has formats that are not read.
    files = [path for path in files if path.suffix != ".py" and shared / "formats/radar" not in path.parents]
    lines = isohyet("inspect", *files).stdout.splitlines()
    kinds = [line.split()[1].rstrip(",") for line in lines if line.startswith("  kind")]
    assert len(kinds) == len(files)
    for path, kind in zip(files, kinds, strict=True):
        if path.suffix == ".toml":
            assert kind == "configuration"
        elif "links" in path.name:
            assert kind == "links", path
        else:
            is_of_gauges = any(word in path.name for word in ("gauge", "reference", "stations", "official"))
            assert kind == ("gauges" if is_of_gauges else "radar"), path


def test_inspect_counts_what_netcdf4_finds_missing(shared, isohyet):
    path = shared / "cases/germany-links/links.nc"
    with netCDF4.Dataset(path) as data:
        rsl, tsl = (data[name][:].filled(np.nan) for name in ("rsl", "tsl"))
    missing = 100 * np.mean(~((rsl > -99) & (tsl < 255)))
    assert f"{missing:.1f} % of the values" in isohyet("inspect", path).stdout


def test_init_alone_makes_a_configuration_that_runs_gothenburg(shared, isohyet, tmp_path):
    files = [shared / "cases/gothenburg" / name for name in ("links.nc", "gauges.nc", "radar.nc")]
    isohyet("init", *files, "--output", tmp_path / "run.toml")
    isohyet("run", tmp_path / "run.toml")
    assert len(list((tmp_path / "output").glob("rain_*.nc"))) == 25 * 12


def test_init_names_the_settings_that_germany_radar_needs(shared, isohyet):
    files = [shared / "cases/germany-radar" / name for name in ("gauges.csv", "radar.nc")]
    needs = isohyet("init", *files, status=2).stderr.splitlines()
    assert [need.split("; set ")[1] for need in needs] == ["`gauges.interval`", "`radar.units`"]


@pytest.mark.parametrize("wide", [False, True])
def test_links_exported_to_csv_give_the_rain_of_their_netcdf(shared, isohyet, tmp_path, wide):
    source = shared / "cases/xband-twin/links.nc"
    with netCDF4.Dataset(source) as data:
        ids = data["cml_id"][:]
        times = pd.to_datetime(netCDF4.num2date(data["time"][:], data["time"].units).astype(str))
        levels = pd.DataFrame(data["rsl"][:, 0].T, index=times.rename("time"), columns=ids)
        names = [
            "site_0_lon",
            "site_0_lat",
            "site_1_lon",
            "site_1_lat",
            "length",
            "frequency",
            "polarisation",
        ]
        sites = pd.DataFrame(
            {name: np.ravel(data[name][:]) for name in names}, index=pd.Index(ids, name="id")
        )
    levels.index += pd.Timedelta(hours=9)
    table = levels if wide else levels.melt(ignore_index=False, var_name="link", value_name="rsl")
    table.to_csv(
        tmp_path / "levels.csv", sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", encoding="utf-16"
    )
    sites.to_csv(tmp_path / "sites.csv")

    def rain(name, links):
        (tmp_path / "run.toml").write_text(f"time.step = '1h'\ngrid.resolution = 5000\n[links]\n{links}")
        isohyet("run", tmp_path / "run.toml", "--output", tmp_path / name)
        parts = []
        for path in sorted((tmp_path / name / "links").glob("*.nc")):
            with netCDF4.Dataset(path) as data:
                parts.append(data["rainfall_amount"][:].filled(np.nan))
        return np.concatenate(parts)

    expected = rain("netcdf", f"files = ['{source}']")
    assert np.nansum(expected) > 100
    found = rain("csv", "files = ['levels.csv']\nmetadata = 'sites.csv'\ncsv.time_zone = 'Asia/Seoul'")
    np.testing.assert_array_equal(found, expected)
