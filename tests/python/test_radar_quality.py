"""Clutter and blockage on real sweeps."""

import json
import shutil
import subprocess
import tomllib

import h5py
import numpy as np
import pytest
import wradlib
import xarray as xr

AS_MEASURED = 'z_r = { a = 200, b = 1.6 }\nattenuation.method = "none"\n'
BOXPOL = "formats/boxpol_xband_gamic.mvol"
TERRAIN = "formats/radar/bonn_gtopo.tif"


@pytest.fixture
def run(isohyet, tmp_path):
    """run("a", file, "terrain = ...") maps one volume into that folder, without a correction for attenuation."""

    def run(name, file, radar=""):
        config = tmp_path / f"{name}.toml"
        output = f'output = {{ dir = "{name}", formats = ["netcdf"], sweeps = true }}'
        tables = f'time.step = "5min"\ngrid.resolution = 1000\n{output}\n[radar]\n'
        config.write_text(f"{tables}files = [{json.dumps(str(file))}]\n{AS_MEASURED}{radar}")
        isohyet("run", config)
        return tmp_path / name

    return run


def rates(output):
    """The map in mm/h, on cells of 1 km²."""
    (path,) = output.glob("*Z.nc")
    return 12 * xr.load_dataset(path)["precipitation"].values[0]


def number(group, name):
    return float(np.ravel(group.attrs[name])[0])


def lowest_sweep(path):
    """The dBZ of an ODIM file's lowest sweep (NaN is missing, -inf no echo), and the km of its gates."""
    with h5py.File(path) as file:
        sweeps = [file[name] for name in file if name.startswith("dataset")]
        sweep = min(sweeps, key=lambda sweep: number(sweep["where"], "elangle"))
        moments = [sweep[name] for name in sweep if name.startswith("data")]
        (moment,) = [one for one in moments if np.ravel(one["what"].attrs["quantity"])[0] == b"DBZH"]
        counts, what, where = moment["data"][:], moment["what"], sweep["where"]
        dbz = counts * number(what, "gain") + number(what, "offset")
        dbz[counts == number(what, "nodata")] = np.nan
        dbz[counts == number(what, "undetect")] = -np.inf
        km = number(where, "rstart") + (np.arange(dbz.shape[1]) + 0.5) * number(where, "rscale") / 1000
    return dbz, km


def measured(path):
    """The mm/h and the km² of each gate of the lowest sweep, with nothing removed."""
    dbz, km = lowest_sweep(path)
    area = 2 * np.pi * km * (km[1] - km[0]) / len(dbz)
    return (10 ** (np.minimum(dbz, 60) / 10) / 200) ** (1 / 1.6), np.broadcast_to(area, dbz.shape)


# The radius leaves out the real showers around the last three, but for some km² that the sweeps at 2° show too.
@pytest.mark.parametrize(
    ("name", "radius", "showers"),
    [
        ("20200207130000.rad.behel.pvol.dbzh.scanz.hdf", 190, 0),
        ("den_helder_clutter.h5", 40, 0),
        ("rost_sea_clutter.hdf", 20, 7),
        ("wideumont_clutter.hdf", 80, 0),
    ],
)
def test_nine_tenths_of_the_clutter_go_and_leave_no_hole(shared, run, name, radius, showers):
    path = shared / "formats/radar" / name
    (rate, area), near = measured(path), lowest_sweep(path)[1] < radius
    mapped = rates(run("out", path))
    rows, columns = np.indices(mapped.shape) + 0.5
    mapped = mapped[np.hypot(rows - mapped.shape[0] / 2, columns - mapped.shape[1] / 2) < radius]
    before = area[(rate > 1) & near].sum()
    print(f"km² above 1 mm/h: {before:.0f} as measured, {(mapped > 1).sum()} mapped")
    assert before > 50
    assert (mapped > 1).sum() - showers < 0.1 * (before - showers)
    assert np.isnan(mapped).mean() < 0.01


@pytest.mark.parametrize("name", ["formats/jabbeke_odim_volume.hdf", "cases/xband-twin/source.h5"])
def test_wet_volumes_keep_their_rain(shared, run, name):
    rate, area = measured(shared / name)
    kept = np.nansum(rates(run("out", shared / name))) / np.nansum(rate * area)
    print(f"share of the rain kept: {kept:.3f}")
    assert 0.95 < kept < 1.01


def test_blockage_by_terrain_agrees_with_wradlib(shared, run, tool, tmp_path):
    # GTOPO30 smooths the hill beside the radar too much to block it severely, so all ground is raised by 25 m.
    raised = ["-q", "-ot", "Float32", "-scale", "0", "1", "25", "26", shared / TERRAIN]
    for name in ("terrain.tif", "terrain.nc"):
        subprocess.run([tool("gdal_translate"), *raised, tmp_path / name], check=True)
    terrain = 'terrain = "terrain.tif"'
    written = [
        next((run(*arguments) / "radar").glob("*.h5"))
        for arguments in [("clear", shared / BOXPOL), ("blocked", shared / BOXPOL, terrain)]
    ]
    (clear, km), (corrected, _) = map(lowest_sweep, written)
    with h5py.File(written[0]) as file:
        site = tuple(number(file["where"], name) for name in ("lon", "lat", "height"))
        elevation, how = number(file["dataset1/where"], "elangle"), file["dataset1/how"].attrs
        azimuths = how["startazA"] + (how["stopazA"] - how["startazA"]) % 360 / 2

    gates = wradlib.georef.spherical_to_proj(1000 * km, azimuths, elevation, site)
    raster = xr.load_dataset(tmp_path / "terrain.nc")["Band1"].astype(float)
    heights = raster.interp(dict(zip(raster.dims, map(xr.DataArray, gates.T[1::-1]), strict=True))).values.T
    radius = wradlib.util.half_power_radius(1000 * km, 1.0)
    share = wradlib.qual.cum_beam_block_frac(wradlib.qual.beam_block_frac(heights, gates[..., 2], radius))

    has_echo = clear > 10
    partial, severe = has_echo & (share > 0.1) & (share < 0.6), ~np.isnan(clear) & (share > 0.72)
    ours = 1 - 10 ** ((clear - corrected) / 10)
    difference = np.nanmean(np.abs(ours - share)[partial])
    print(f"mean difference of the blocked share: {difference:.3f} at {partial.sum()} gates")
    assert difference < 0.01
    assert np.isnan(corrected[partial]).mean() < 0.1
    assert np.isnan(corrected[severe]).mean() > 0.95
    assert np.nanmean(np.abs(ours[has_echo & (share == 0)])) < 0.002


def test_the_shadows_in_a_real_day_s_rain_are_learned(shared, run, isohyet, tmp_path):
    with h5py.File(shared / "formats/radar/rainsum_boxpol_20140609.h5") as file:
        dbz = 10 * np.log10(200 * (file["data"][:] / 24 + 1e-6) ** 1.6)
    template = next((run("template", shared / BOXPOL) / "radar").glob("*.h5"))
    for hour in range(24):
        with h5py.File(shutil.copyfile(template, tmp_path / f"{hour}.h5"), "r+") as file:
            sweep = file["dataset1"]
            for name in [name for name in sweep if name not in ("data1", "what", "where")]:
                del sweep[name]
            what = sweep["data1/what"]
            sweep["data1/data"][:] = (dbz - number(what, "offset")) / number(what, "gain")
            for group, names in [("what", ["time"]), ("dataset1/what", ["starttime", "endtime"])]:
                file[group].attrs.update({name: np.bytes_(f"{hour:02}0000") for name in names})
    (tmp_path / "day.toml").write_text('time.step = "1h"\nradar.files = ["*.h5"]\n')
    isohyet("calibrate", tmp_path / "day.toml", "--fit=radar", "--output", tmp_path / "fit")
    (sweep,) = tomllib.loads((tmp_path / "fit/radar-calibration.toml").read_text())["sweep"]
    blocked = {int(sector["azimuths"][0]) for sector in sweep["blocked"]}
    # A mast, and a faint shadow from the first gate on. The dry south and the rest of a storm's shadow are none.
    assert {50} <= blocked <= {50, 58, 59, 60}
