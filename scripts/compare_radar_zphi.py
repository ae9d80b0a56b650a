#!/usr/bin/env python3
"""Compare `dpr` with wradlib's ZPHI on the real BoXPol sweep, at the same alpha and b.

Needs ../shared and the packages in tests/python/requirements.txt. Prints differences of two-way path
attenuation in dB, isohyet minus wradlib, over the gates with 20 dBZ or more.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import wradlib
import xarray as xr
import xradar

ROOT = Path(__file__).resolve().parents[1]
SWEEP = ROOT.parent / "shared/formats/boxpol_xband_gamic.mvol"
ALPHA, B = 0.28, 0.8
CONFIGURATION = f"""
time.step = "5min"
output = {{ formats = ["netcdf"], sweeps = true }}
radar.files = [{json.dumps(str(SWEEP))}]
radar.attenuation = {{ method = "dpr", alpha = {ALPHA}, b = {B} }}
"""


def corrected(program: Path) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.toml").write_text(CONFIGURATION)
        run = [str(program.resolve()), "run", "run.toml", "--output", "out"]
        subprocess.run(run, cwd=folder, capture_output=True, check=True)
        (path,) = Path(folder, "out/radar").glob("*.h5")
        return xr.load_dataset(path, engine="odim", group="sweep_0").sortby("azimuth")


def zphi(phase: xr.DataArray, dbz: xr.DataArray, window: float) -> xr.DataArray:
    """wradlib's two-way path attenuation at the centre of each gate."""
    specific = wradlib.atten.specific_attenuation_zphi(phase, dbz, ALPHA, B, rng=window).fillna(0)
    gate_km = float(dbz["range"][1] - dbz["range"][0]) / 1000
    pia: xr.DataArray = (2 * specific.cumsum("range") - specific) * gate_km
    return pia.transpose(*dbz.dims)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/isohyet")
    ours = corrected(parser.parse_args().program)
    sweep = xradar.io.open_gamic_datatree(str(SWEEP))["sweep_0"].to_dataset().sortby("azimuth")
    pia, is_kept = ours["PIA"].values, np.isfinite(ours["DBZH"].values)
    scored = is_kept & (sweep["DBZH"].values >= 20)

    # A step in the middle of the ray hands wradlib exactly the rise that isohyet found.
    step = sweep["PHIDP"].copy(data=np.outer(pia[:, -1] / ALPHA, sweep["range"] > sweep["range"].mean()))
    is_rain = (sweep["RHOHV"] > 0.9) & (sweep["DBZH"] > 0)
    peers = {
        "same_rise": zphi(step, sweep["DBZH"].where(is_kept), 500.0),
        "own_phase": zphi(sweep["PHIDP"].where(is_rain), sweep["DBZH"].where(is_rain), 2000.0),
    }
    result: dict[str, object] = {"gates": int(scored.sum()), "largest_pia": round(float(pia.max()), 1)}
    for name, peer in peers.items():
        difference = (pia - peer.values)[scored]
        sizes = np.abs(difference)
        figures = {
            "mean": difference.mean(),
            "median_absolute": np.median(sizes),
            "p95": np.quantile(sizes, 0.95),
        }
        figures["rms"] = np.sqrt(np.mean(sizes**2))
        result[name] = {key: round(float(value), 2) for key, value in figures.items()}
    print(json.dumps(result))


if __name__ == "__main__":
    main()
