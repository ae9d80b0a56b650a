"""The correction without phase on simulated storms, beside Hitschfeld-Bordan and wradlib at its best.

usage: attenuation.py [--program PATH] [--seeds FIRST COUNT] [KIND]...
"""

import argparse
import itertools
import tempfile
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import storms
import wradlib
from measure import ISOHYET, heading, row
from storms import GATE_KM, Array, Observed
from sweep_runs import correct, rmse, write_links, write_sweep

SITE = (7.0, 50.0)
TIMES = [datetime(2024, 6, 1, 12) + timedelta(minutes=minute) for minute in storms.MINUTES]
# Every third scan is scored, from the first to the last, because wradlib is slow.
SCORED = slice(None, None, 3)
NETWORKS = [47, 20, 0]
# wradlib's default upper a and b, and five that span the storms; each with two bounds in dB on path attenuation.
PEER_LAWS = [(1.67e-4, 0.7), *((a, 0.8) for a in (0.7e-4, 1e-4, 1.4e-4, 2e-4, 2.8e-4))]
PEER_BOUNDS = [20.0, 30.0]


@dataclass
class Errors:
    """RMSE in dB of one storm."""

    uncorrected: float
    hitschfeld_bordan: float
    wradlib: float
    auto: float


def error(storm: Observed, pia: Array) -> float:
    """Over the gates of the scored scans that have an echo and a truth of 20 dBZ or more."""
    measured, truth = storm.measured[SCORED], storm.truth[SCORED]
    return rmse((measured + np.nan_to_num(pia) - truth)[np.isfinite(measured) & (truth >= 20)])


def peer_error(storm: Observed, law: tuple[float, float], bound: float) -> float:
    """Of the constrained correction of Jacobi and Heistermann (2016). Rays that diverge are cut off at 60 dB."""
    with np.errstate(all="ignore"):
        pia = wradlib.atten.correct_attenuation_constrained(
            np.nan_to_num(storm.measured[SCORED], nan=-32),
            a_max=law[0],
            n_a=30,
            b_max=law[1],
            b_min=law[1] - 0.05,
            n_b=3,
            gate_length=GATE_KM,
            constraints=[wradlib.atten.constraint_dbz, wradlib.atten.constraint_pia],
            constraint_args=[[59.0], [bound]],
        )
    return error(storm, np.minimum(pia, 60))


def assess(program: Path, kind: str, seed: int) -> Errors:
    """Simulates a storm and corrects it. wradlib is given the setting that suits this storm best."""
    storm = storms.observe(storms.KINDS[kind], seed, NETWORKS[seed % len(NETWORKS)])
    with tempfile.TemporaryDirectory() as folder:
        for time, dbz in zip(TIMES, storm.measured, strict=True):
            write_sweep(Path(folder, f"{time:%H%M}.h5"), dbz, GATE_KM, SITE, time)
        links = Path(folder, "links.csv") if storm.links else None
        if links:
            write_links(links, storm.links, SITE, TIMES)
        bounded, auto = (
            error(storm, correct(program, Path(folder, "*.h5"), links, f"method={method}")[1][SCORED])
            for method in ("hitschfeld-bordan", "auto")
        )
    peer = min(peer_error(storm, *setting) for setting in itertools.product(PEER_LAWS, PEER_BOUNDS))
    return Errors(error(storm, np.zeros(1)), bounded, peer, auto)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ISOHYET)
    parser.add_argument("--seeds", type=int, nargs=2, default=[100, 6], metavar=("FIRST", "COUNT"))
    parser.add_argument("kinds", nargs="*", default=list(storms.KINDS))
    arguments = parser.parse_args()
    first, count = arguments.seeds
    heading("Simulated storms", "Uncorrected", "`hitschfeld-bordan`", "wradlib", "`auto`", "Worst ratio")
    for kind in arguments.kinds:
        start = first + count * list(storms.KINDS).index(kind)
        each = [assess(arguments.program, kind, seed) for seed in range(start, start + count)]
        means = np.mean([list(vars(errors).values()) for errors in each], axis=0)
        worst = max(errors.auto / min(errors.hitschfeld_bordan, errors.wradlib) for errors in each)
        row(kind, *(f"{value:.2f}" for value in (*means, worst)))


if __name__ == "__main__":
    main()
