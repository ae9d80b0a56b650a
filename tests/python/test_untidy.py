"""The simulated exports in ../shared/untidy give the rain that their expect.txt states, and their twins' maps."""

import re
import shutil
import subprocess

import netCDF4
import numpy as np
import pytest

# The setting that the first message names, where the file lacks a fact.
SETTINGS = {
    "daily-total-read-as-amounts": "gauges.cumulative=true",
    "knmi-trace-minus-one": "gauges.csv.trace=[-1]",
    "sites-projected": "gauges.crs=EPSG:32632",
    "wet-rows-only": "gauges.omitted=dry",
}
GAUGES = """date-and-hour-columns dwd-1min-spans dwd-moved-station dwd-station-list excel gauge-clock-jitter
    hobo-tip-count hourly-with-special-reports id-no-break-space parquet pws-netcdf-groups quality-flag-ignored
    rate-column-as-mm sentinel-99-9-few-gauges sites-dms sites-other-id-heading smhi-export tip-log
    year-month-day-columns zip zone-column zone-in-heading-gmt"""
LINKS = """frequency-with-unit link-drop-in-dry-weather links-total-loss minmax-tsl-avg-ignored nms-counter-rows
    openmrg-original-layout rainlink-negative-loss tsl-unknown-heading"""


@pytest.fixture
def run(program, tmp_path):
    """run(config, setting) gives the exit status, the warnings and errors, and the maps by their time."""

    def made(config, *settings):
        output = tmp_path / "output"
        shutil.rmtree(output, ignore_errors=True)
        command = [program, "run", config, "--output", output, *(f"--set={one}" for one in settings)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        maps = {}
        for path in output.glob("rain_*.nc"):
            with netCDF4.Dataset(path) as data:
                maps.update(zip(data["time"][:], data["precipitation"][:].filled(np.nan), strict=True))
        return done.returncode, re.findall("^(?:warning|error): .*", done.stderr, re.MULTILINE), maps

    return made


def assert_same(found, twin):
    """Files that list only rain begin and end with it, so the twin may have further dry steps."""
    assert found[0] == twin[0]
    assert np.nansum(list(twin[2].values())) > 1
    assert found[2].keys() <= twin[2].keys()
    for time, expected in twin[2].items():
        np.testing.assert_allclose(found[2].get(time, 0 * expected), expected, atol=1e-3)


@pytest.mark.parametrize("name", [*GAUGES.split(), *LINKS.split(), *SETTINGS])
def test_an_export_gives_the_maps_of_its_twin(shared, run, name):
    folder = shared / "untidy" / name
    found = run(folder / "run.toml")
    if name in SETTINGS:
        assert SETTINGS[name].split("=")[0] in found[1][0]
        found = run(folder / "run.toml", SETTINGS[name])
    assert_same(found, run(folder / "clean.toml"))
    right = (folder / "expect.txt").read_text().split("clean.toml:")[1]
    if stated := re.search(r"cell x=564500 y=5545500 ([\d.]+) mm", right):
        total = np.nansum([depths[14, 4] for depths in found[2].values()])
        assert total == pytest.approx(float(stated[1]), abs=0.011)


@pytest.mark.parametrize(
    ("name", "file", "old", "new"),
    [
        # This twin has mean levels too, which the export lacks.
        ("period-start-heading", "clean.csv", "rsl_avg", "remark"),
        # This one calls its means samples.
        ("links-rsl-avg", "clean.csv", "rsl", "rsl_avg"),
        # And this one leaves the length to the sites.
        (
            "length-in-miles",
            "clean_sites.csv",
            "polarization\n(.*)\n(.*)\n(.*)",
            r"polarization,length\n\1,4\n\2,4\n\3,5",
        ),
    ],
)
def test_an_export_gives_the_maps_of_a_twin_that_says_the_same(shared, run, tmp_path, name, file, old, new):
    folder = shutil.copytree(shared / "untidy" / name, tmp_path / name, copy_function=shutil.copyfile)
    (folder / file).write_text(re.sub(old, new, (folder / file).read_text(), count=1))
    assert_same(run(folder / "run.toml"), run(folder / "clean.toml"))


def test_the_greatest_transmitted_level_alone_gives_about_the_rain_of_both_extremes(shared, run):
    folder = shared / "untidy/minmax-tsl-max-only-ignored"
    found, twin = (np.nansum(list(run(folder / name)[2].values())) for name in ("run.toml", "clean.toml"))
    assert found == pytest.approx(twin, rel=0.15)
