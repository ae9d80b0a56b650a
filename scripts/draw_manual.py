#!/usr/bin/env python3
"""Draw the manual's pictures from what the program makes of the simulated storm of `isohyet demo`.

Needs the packages in tests/python/requirements.txt.
"""

import argparse
import io
import json
import subprocess
import tempfile
from pathlib import Path

import h5py
import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, Colormap
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
# The storm is over the radar then.
STAMP = "20240601T150000Z"
BLUE, ORANGE, PALE_BLUE = "#1f5fa8", "#d1600f", "#cfe2f5"

Values = NDArray[np.float64]


def save(figure: Figure, path: Path) -> None:
    """A palette keeps the file small."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=100)
    picture = Image.open(drawn).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)
    print(f"{path}: {path.stat().st_size // 1000} kB")


def palette(name: str) -> Colormap:
    """White below the scale, and grey where there is no value."""
    return colormaps[name].with_extremes(under="white", bad="lightgrey")


def link_signal(output: Path) -> Figure:
    """The sublink whose signal the first record keeps for the report, and the rain of its link."""
    trace = json.loads(min(output.glob("records/*.json")).read_text())["trace"]
    assert trace["axis"]["step"] == "1min"
    times = np.datetime64(trace["axis"]["start"].rstrip("Z"), "m") + np.arange(trace["axis"]["len"])
    steps = [xr.load_dataset(path).sel(cml_id=trace["id"]) for path in sorted(output.glob("links/*.nc"))]
    bounds = np.concatenate([step["time_bnds"].values for step in steps])
    rain = np.concatenate([step["rainfall_amount"].values for step in steps])
    error = np.concatenate([step["rainfall_error"].values for step in steps])

    figure = Figure((8, 4.4), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    whole_height = above.get_xaxis_transform()
    above.fill_between(times, 0, 1, trace["wet"], transform=whole_height, color=PALE_BLUE, label="wet")
    above.plot(times, trace["loss"], color="black", linewidth=1, label="loss")
    above.plot(times, trace["baseline"], color=ORANGE, label="baseline")
    above.set(ylabel="dB", title=f"A simulated link of {float(steps[0]['length']) / 1000:.1f} km")
    width = bounds[0, 1] - bounds[0, 0]
    below.bar(bounds[:, 0] + width / 2, rain, 0.9 * width, color=BLUE, label="rain")
    below.errorbar(bounds[:, 0] + width / 2, rain, error, fmt="none", color="black", label="standard error")
    below.set(ylabel="mm in 5 min", xlabel="UTC", ylim=(0, None), xlim=(bounds.min(), bounds.max()))
    below.xaxis.set_major_formatter(DateFormatter("%H:%M"))  # type: ignore[no-untyped-call]
    for axes in above, below:
        axes.legend(loc="upper left")
    return figure


def moment(path: Path, quantity: str) -> tuple[Values, float]:
    """A moment of an ODIM_H5 sweep by ray and gate, and the length of a gate in km."""
    with h5py.File(path) as file:
        sweep = file["dataset1"]
        moments = (sweep[name] for name in sweep if name.startswith("data"))
        found = next(one for one in moments if one["what"].attrs["quantity"].decode() == quantity)
        counts, what = found["data"][:], found["what"].attrs
        values = np.where(counts == what["nodata"], np.nan, counts * what["gain"] + what["offset"])
        return values, sweep["where"].attrs["rscale"] / 1000


def attenuation(measured: Path, corrected: Path) -> Figure:
    figure = Figure((9, 3.9), layout="constrained")
    panels = [
        (measured, "DBZH", "Measured (simulated)", "dBZ", "viridis_r", range(10, 60, 5)),
        (corrected, "DBZH", "Corrected", "dBZ", "viridis_r", range(10, 60, 5)),
        (corrected, "PIA", "Path-integrated attenuation", "dB", "Oranges", range(0, 45, 5)),
    ]
    for axes, (path, quantity, title, unit, colours, levels) in zip(
        figure.subplots(1, 3), panels, strict=True
    ):
        values, gate = moment(path, quantity)
        azimuths = np.linspace(0, 2 * np.pi, values.shape[0] + 1)
        ranges = gate * np.arange(values.shape[1] + 1)
        mesh = axes.pcolormesh(
            np.outer(np.sin(azimuths), ranges),
            np.outer(np.cos(azimuths), ranges),
            values,
            cmap=palette(colours),
            norm=BoundaryNorm(levels, 256, extend="max"),
        )
        axes.plot(0, 0, "r+")
        axes.set(title=title, aspect="equal", xlabel="km")
        figure.colorbar(mesh, location="bottom", label=unit)
    return figure


def rain_map(output: Path) -> xr.Dataset:
    """With axes in km from the middle of the grid."""
    step = xr.load_dataset(output / f"rain_{STAMP}.nc").isel(time=0)
    return step.assign_coords({axis: (step[axis] - step[axis].mean()) / 1000 for axis in "xy"})


def cross_section(axes: Axes, maps: dict[str, xr.Dataset], north: float) -> None:
    rows = {name: step.sel(y=north, method="nearest") for name, step in maps.items()}
    merged = rows["Merged"]
    low, high = merged["precipitation_p10"], merged["precipitation_p90"]
    axes.fill_between(merged["x"], low, high, color=PALE_BLUE, label="10-90 % band")
    for (name, row), colour in zip(rows.items(), [ORANGE, "grey", BLUE], strict=True):
        axes.plot(row["x"], row["precipitation"], color=colour, label=name)
    axes.set(xlabel="km along the dashed line", ylabel="mm in 5 min", ylim=(0, None))
    axes.margins(x=0)
    axes.legend(loc="upper right")


def merging(maps: dict[str, xr.Dataset]) -> Figure:
    figure = Figure((9, 5.4), layout="constrained")
    panels = figure.subplot_mosaic([list(maps), ["section"] * 3], height_ratios=[4, 3])
    classes = BoundaryNorm([0.02, 0.1, 0.2, 0.5, 1, 2, 3, 5], 256, extend="max")
    north = 12.0
    for name, step in maps.items():
        rain = step["precipitation"]
        mesh = panels[name].pcolormesh(step["x"], step["y"], rain, cmap=palette("YlGnBu"), norm=classes)
        panels[name].axhline(north, color="black", linestyle="--", linewidth=0.8)
        panels[name].set(title=name, aspect="equal")
    figure.colorbar(mesh, ax=[panels[name] for name in maps], label="simulated, mm in 5 min", format="%g")
    cross_section(panels["section"], maps, north)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default=ROOT / "target/release/isohyet")
    parser.add_argument("--output", type=Path, default=ROOT / "docs")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        demo = Path(folder)

        def run(name: str, *settings: str) -> Path:
            command = [arguments.program, "run", demo / "run.toml", "--output", demo / name]
            subprocess.run(command + [f"--set={setting}" for setting in settings], check=True)
            return demo / name

        subprocess.run([arguments.program, "demo", demo], check=True)
        longer = ["time.start=2024-06-01T13:00:00Z", "time.end=2024-06-01T17:00:00Z"]
        links = run("links", "radar.files=[]", "gauges.files=[]", *longer)
        save(link_signal(links), arguments.output / "link-signal.png")

        sweeps = demo / f"input/sweeps/{STAMP}.h5", demo / f"output/radar/{STAMP}.h5"
        save(attenuation(*sweeps), arguments.output / "attenuation.png")

        methods = {"Radar": "radar-only", "Links and gauges": "ground-only", "Merged": "auto"}
        maps = {name: rain_map(run(method, f"merging.method={method}")) for name, method in methods.items()}
        save(merging(maps), arguments.output / "merging.png")


if __name__ == "__main__":
    main()
