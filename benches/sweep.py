"""The time to correct one X-band sweep for attenuation, beside wradlib and Py-ART, each on one core.

The sweep is BoXPol's, already in memory. isohyet's time includes removing clutter and cleaning the phase. The peers
are given the moments with their masks ready, and are run once before they are timed.
"""

import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from statistics import median

import numpy as np
import pyart
import wradlib
import xradar
from measure import EXAMPLES, SHARED, heading, machine, row

SWEEP = SHARED / "formats/boxpol_xband_gamic.mvol"
ALPHA, B = 0.28, 0.8
REPEATS = 5
# A machine's speed drifts within seconds, so the two take turns this often.
TURNS = 7


def peer_seconds(correct: Callable[[], object]) -> float:
    """The median time of a call."""
    seconds = []
    for _ in range(1 + REPEATS):
        began = time.perf_counter()
        correct()
        seconds.append(time.perf_counter() - began)
    return median(seconds[1:])


def own_seconds(settings: str) -> float:
    """The same for isohyet, with these lines of `radar.attenuation`."""
    return float(subprocess.check_output([EXAMPLES / "time_correction", SWEEP, str(REPEATS), settings]))


def contests() -> list[tuple[str, str, str, Callable[[], object]]]:
    """What is done, isohyet's settings for it, the peer, and its call."""
    sweep = xradar.io.open_gamic_datatree(str(SWEEP))["sweep_0"].to_dataset().load()
    is_rain = (sweep["RHOHV"] > 0.9) & (sweep["DBZH"] > 0)
    phase, dbz = sweep["PHIDP"].where(is_rain), sweep["DBZH"].where(is_rain)
    gate_km, filled = float(sweep["range"][1] - sweep["range"][0]) / 1000, dbz.fillna(-32).values

    def wradlib_zphi() -> object:
        specific = wradlib.atten.specific_attenuation_zphi(phase, dbz, ALPHA, B, rng=2000.0)
        return dbz + 2 * gate_km * specific.fillna(0).cumsum("range")

    def wradlib_constrained() -> object:
        limits = [wradlib.atten.constraint_dbz, wradlib.atten.constraint_pia]
        return filled + wradlib.atten.correct_attenuation_constrained(
            filled, gate_length=gate_km, constraints=limits, constraint_args=[[59.0], [20.0]]
        )

    def wradlib_forward() -> object:
        law = {"a": 1.67e-4, "b": 0.7, "gate_length": gate_km}
        return filled + wradlib.atten.correct_attenuation_hb(filled, coefficients=law, mode="nan", thrs=59.0)

    radar = pyart.testing.make_empty_ppi_radar(sweep.sizes["range"], sweep.sizes["azimuth"], 1)
    radar.range["data"], radar.azimuth["data"] = sweep["range"].values, sweep["azimuth"].values
    offset = float(phase.isel(range=slice(100)).median())
    for name, values in {"dbz": dbz, "phase": phase - offset, "zdr": sweep["ZDR"]}.items():
        radar.add_field(name, {"data": np.ma.masked_invalid(values.values)})
    fields = {
        "refl_field": "dbz",
        "phidp_field": "phase",
        "zdr_field": "zdr",
        "temp_ref": "fixed_fzl",
        "fzl": 4000,
    }

    def pyart_zphi() -> object:
        return pyart.correct.calculate_attenuation_zphi(radar, a_coef=ALPHA, beta=B, c=0.16, d=1.08, **fields)

    return [
        ("With phase", "", "wradlib, ZPHI", wradlib_zphi),
        ("With phase", "", "Py-ART, ZPHI", pyart_zphi),
        ("Without phase", "use_phase = false", "wradlib, constrained", wradlib_constrained),
        ("Hitschfeld-Bordan", 'method = "hitschfeld-bordan"', "wradlib, the same", wradlib_forward),
    ]


def main() -> None:
    if not SWEEP.exists():
        sys.exit("This benchmark needs the files in ../shared.")
    warnings.simplefilter("ignore")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print(f"On {machine()}:\n")
    heading("Correction", "Peer", "Its time, ms", "isohyet's, ms", "Speed-up")
    for work, settings, name, correct in contests():
        turns = [(peer_seconds(correct), own_seconds(settings)) for _ in range(TURNS)]
        peer, own = (median(seconds) for seconds in zip(*turns, strict=True))
        row(work, name, f"{1e3 * peer:.0f}", f"{1e3 * own:.1f}", f"{peer / own:.1f}")


if __name__ == "__main__":
    main()
