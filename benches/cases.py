"""Where the cases are. Those whose data are on PyPI, and the further simulated twin, are built on first use."""

import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyproj
import xarray as xr
from measure import ROOT, SHARED

BUILT = ROOT / "target/cases"
TWIN = SHARED / "cases/xband-twin"

CONFIGURATION = """\
[time]
{time}

[grid]
crs = "{crs}"
resolution = {resolution}
bounds = {bounds}

[links]
files = ["links.nc"]

[output]
formats = ["netcdf"]
file_period = "day"
"""


@contextmanager
def package_files(requirement: str) -> Iterator[Callable[[str], Path]]:
    """Downloads a wheel without installing it, and gives a function from a file's name to its path."""
    with tempfile.TemporaryDirectory() as folder:
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "--no-deps", "--only-binary=:all:", "--dest", folder, requirement], check=True)
        with zipfile.ZipFile(next(Path(folder).glob("*.whl"))) as wheel:
            members = {Path(member).name: member for member in wheel.namelist()}
            yield lambda name: Path(wheel.extract(members[name], folder))


def write_reference(path: Path, rain: xr.DataArray, minutes: int) -> None:
    """Rain in mm, stamped at the end of intervals that are so many minutes long."""
    xr.Dataset({"rainfall_amount": rain}, attrs={"step_minutes": minutes}).to_netcdf(path)


def summed(values: xr.DataArray, minutes: int, how: str = "sum") -> xr.DataArray:
    """From samples that are stamped at their start to longer intervals that are stamped at their end."""
    length = np.timedelta64(minutes, "m")
    size = int(length / (values.time.values[1] - values.time.values[0]))
    groups = values.coarsen(time=size, coord_func="min")
    result: xr.DataArray = getattr(groups, how)() if how != "sum" else groups.reduce(np.sum)
    return result.assign_coords(time=result.time + length)


def build_germany_links(folder: Path) -> None:
    """pycomlink's example data (BSD-3), with gauge-adjusted radar of Deutscher Wetterdienst as the reference."""
    crs, near, thinning = "EPSG:32631", 10e3, 4
    with package_files("pycomlink==0.6.0") as file:
        links = xr.load_dataset(shutil.copyfile(file("example_cml_data.nc"), folder / "links.nc"))
        along_paths = xr.load_dataset(file("example_path_averaged_reference_data.nc")).rainfall_amount
        radar = xr.load_dataset(file("example_areal_reference_data.nc")).rainfall_amount
    write_reference(folder / "reference_links.nc", summed(along_paths, 60), 60)

    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    ends = [
        project(links[f"site_{end}_longitude"].values, links[f"site_{end}_latitude"].values) for end in "ab"
    ]
    middles = np.mean(ends, axis=0).T
    pixels = radar[:, ::thinning, ::thinning].rename(longitudes="lon", latitudes="lat")
    pixels = pixels.stack(id=("y", "x"), create_index=False)
    places = np.transpose(project(pixels.lon.values, pixels.lat.values))
    is_near = np.linalg.norm(places[:, None] - middles, axis=2).min(axis=1) < near
    write_reference(folder / "reference.nc", summed(pixels.isel(id=is_near), 60), 60)

    levels = {"rsl": links.rsl.where(links.rsl > -99), "tsl": links.tsl.where(abs(links.tsl) < 50)}
    extremes = {f"{name}_{how}": summed(levels[name], 15, how) for name in levels for how in ("min", "max")}
    xr.Dataset(extremes).to_netcdf(folder / "links_minmax.nc")
    grid = {"crs": crs, "resolution": 1000, "bounds": [380000, 6290000, 580000, 6490000]}
    (folder / "run.toml").write_text(CONFIGURATION.format(time='step = "1h"', **grid))


def build_douala(folder: Path) -> None:
    """The example data of raincell: Orange Cameroun, IRD Rainsmore and IUT de Douala, CC BY-NC-ND 4.0."""
    start, end = np.datetime64("2019-07-01T00:05"), np.datetime64("2019-07-16T00:05")
    with package_files("raincell==0.1.1") as file:
        shutil.copyfile(file("cml_raw_douala.nc"), folder / "links.nc")
        gauges = xr.load_dataset(file("gauges_douala.nc"))
    # The file does not say so, but the gauges fit the links best if their stamps are starts.
    ends = gauges.time.values + np.timedelta64(15, "m")
    places = {"time": ends, "lon": ("id", gauges.gauge_lon.values), "lat": ("id", gauges.gauge_lat.values)}
    rain = xr.DataArray(gauges.tp.transpose("time", ...).values, places, ("time", "id"))
    write_reference(folder / "reference.nc", rain[(start < ends) & (ends <= end)], 15)
    time = f'step = "15min"\nstart = {start}:00Z\nend = {end}:00Z'
    grid = {"crs": "EPSG:32632", "resolution": 500, "bounds": [569000, 434500, 596000, 459000]}
    (folder / "run.toml").write_text(CONFIGURATION.format(time=time, **grid))


def build_high_reading_twin(folder: Path) -> None:
    """Another part of the twin's storm, simulated with drops that make the radar read half too high."""
    parameters = ["0.7e-4", "0.36", "0", "0", "9"]
    subprocess.run(
        [sys.executable, TWIN / "make_twin.py", TWIN / "source.h5", folder, *parameters], check=True
    )
    shutil.copyfile(TWIN / "run.toml", folder / "run.toml")


def find(name: str) -> Path | None:
    """The folder of a case with its `run.toml`, unless it cannot be had here."""
    builders = {"germany-links": build_germany_links, "douala": build_douala}
    if TWIN.is_dir():
        builders["xband-twin-high"] = build_high_reading_twin
    for folder in (SHARED / "cases" / name, BUILT / name):
        if (folder / "run.toml").exists():
            return folder
    if name not in builders:
        return None
    # Each builder writes run.toml last, so a case that was cut short is built again.
    (BUILT / name).mkdir(parents=True, exist_ok=True)
    builders[name](BUILT / name)
    return BUILT / name
