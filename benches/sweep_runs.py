"""Correcting sweeps with the program: its input files, the run, and the path attenuation that it finds."""

import json
import subprocess
import tempfile
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import pyproj
from storms import LINK_GHZ, RADAR_GHZ, Array, Link

# The least that `run` can be asked to do besides the correction.
CONFIGURATION = """\
time.step = "5min"
grid.resolution = 4000
mapping = { method = "idw", uncertainty = false }
merging.method = "radar-only"
output = { formats = ["netcdf"], file_period = "day", sweeps = true }
radar.follow_motion = false
"""


def write_sweep(path: Path, dbz: Array, gate_km: float, site: tuple[float, float], time: datetime) -> None:
    """An ODIM file of 360 rays at X band, from a radar at this longitude and latitude. NaN is no echo."""
    date, clock = time.strftime("%Y%m%d"), time.strftime("%H%M%S")
    geometry = {"elangle": 1.0, "nrays": 360, "nbins": dbz.shape[1], "rscale": 1e3 * gate_km, "rstart": 0.0}
    groups: dict[str, dict[str, str | float]] = {
        "/": {"Conventions": "ODIM_H5/V2_2"},
        "what": {"object": "SCAN", "date": date, "time": clock, "source": "CMT:simulated"},
        "where": {"lon": site[0], "lat": site[1], "height": 50.0},
        "how": {"wavelength": 29.979 / RADAR_GHZ},
        "dataset1/what": {"product": "SCAN", "startdate": date, "starttime": clock},
        "dataset1/where": {**geometry},
        "dataset1/data1/what": {
            "quantity": "DBZH",
            "gain": 0.01,
            "offset": -50,
            "nodata": 65535,
            "undetect": 0,
        },
    }
    with h5py.File(path, "w") as file:
        for name, attributes in groups.items():
            for key, value in attributes.items():
                file.require_group(name).attrs[key] = np.bytes_(value) if isinstance(value, str) else value
        file["dataset1/data1/data"] = np.nan_to_num(np.round(100 * (dbz + 50))).astype("u2")


def write_links(
    path: Path, links: Sequence[Link], site: tuple[float, float], times: Sequence[datetime]
) -> None:
    """A table of rain rates. Each reading holds for the five minutes around its scan."""
    plane = pyproj.Proj(proj="aeqd", lon_0=site[0], lat_0=site[1], ellps="WGS84", units="km")
    lines = ["time,id,site_0_lon,site_0_lat,site_1_lon,site_1_lat,frequency_GHz,polarization,rain_rate"]
    for number, link in enumerate(links):
        ends = ",".join(
            f"{degrees:.6f}" for end in link.ends for degrees in plane(end[0], end[1], inverse=True)
        )
        for time, rate in zip(times, link.rates, strict=True):
            minutes = (time.replace(second=0) + timedelta(minutes=offset) for offset in range(-2, 3))
            lines += [f"{minute.isoformat()}Z,L{number},{ends},{LINK_GHZ},V,{rate:.3f}" for minute in minutes]
    path.write_text("\n".join(lines))


def read_moment(path: Path, quantity: str) -> Array:
    """One moment of a corrected sweep, with its rays clockwise from north. NaN where there is no value."""
    with h5py.File(path) as file:
        sweep = file["dataset1"]
        moments = (sweep[name] for name in sweep if name.startswith("data"))
        moment = next(moment for moment in moments if moment["what"].attrs["quantity"] == quantity.encode())
        what, raw = moment["what"].attrs, moment["data"][:]
        is_absent = (raw == what["nodata"]) | (raw == what["undetect"])
        values: Array = np.where(is_absent, np.nan, raw * what["gain"] + what["offset"])
        middles = (sweep["how"].attrs["startazA"] + 0.5) % 360
        return values[np.argsort(middles)]


def correct(program: Path, sweeps: Path, links: Path | None, settings: str) -> tuple[Array, Array]:
    """Corrected dBZ and path attenuation, scans by rays by gates.

    `settings` are keys of `radar.attenuation` with their values, between spaces.
    """
    with tempfile.TemporaryDirectory() as folder:
        files = {"radar": [str(sweeps)], "links": [str(links)] if links else []}
        lines = (f"{table}.files = {json.dumps(paths)}\n" for table, paths in files.items())
        Path(folder, "run.toml").write_text(CONFIGURATION + "".join(lines))
        run = [str(program.resolve()), "run", "run.toml", "--output=out"]
        run += [f"--set=radar.attenuation.{setting}" for setting in settings.split()]
        done = subprocess.run(run, cwd=folder, capture_output=True, text=True, check=False)
        # Status 3 says that a step at either end has links but no scan.
        if done.returncode not in (0, 3):
            raise RuntimeError(done.stderr)
        written = sorted(Path(folder, "out/radar").glob("*.h5"))
        dbz, pia = (np.array([read_moment(path, name) for path in written]) for name in ("DBZH", "PIA"))
        return dbz, pia


def rmse(errors: Array) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(errors**2)))
