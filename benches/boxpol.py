"""What links add on real echoes: the BoXPol sweep corrected without its phase, against what the phase shows.

usage: boxpol.py [--program PATH] [--networks COUNT]
"""

import argparse
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
from measure import ISOHYET, SHARED, heading, row
from scipy import ndimage
from storms import LINK_BIAS, Array, Link, link_under, random_path
from sweep_runs import correct, rmse, write_links

SWEEP = SHARED / "formats/boxpol_xband_gamic.mvol"
SITE, TIME, GATE_KM = (7.071663, 50.73052), datetime(2014, 8, 10, 18, 23, 35), 0.1
# Further out the beam is too high for a link to be used.
WITHIN_KM = 65
# A link counts as standing in the rain from this many mm/h.
LEAST_RATE = 2
LINK_COUNTS = [0, 7, 50]
# The band's `a` happens to suit this sweep. Half of it is as wrong as it would be for a radar that reads 4 dB low.
SETTINGS = [
    "method=none",
    "method=hitschfeld-bordan",
    "method=mml",
    "method=auto use_phase=false",
    "method=hitschfeld-bordan a=0.7e-4",
    "method=auto use_phase=false a=0.7e-4",
]


def network(specific: Array, count: int, seed: int) -> list[Link]:
    """Simulated links at random places in the rain, with a bias that they share."""
    random = np.random.default_rng(seed)
    bias = np.exp(random.normal(0, LINK_BIAS))
    links: list[Link] = []
    while len(links) < count:
        path = random_path(random, WITHIN_KM)
        # One reading chooses the place and another is reported, so that links which err high are not preferred.
        link = link_under([specific, specific], GATE_KM, path, bias, random)
        if link.rates.pop() >= LEAST_RATE:
            links.append(link)
    return links


class Truth:
    """The path attenuation that `auto` finds with the phase."""

    def __init__(self, program: Path) -> None:
        (dbz,), (self.pia,) = correct(program, SWEEP, None, "method=auto")
        self.program, self.is_scored = program, dbz >= 20
        # The file rounds path attenuation, so its slope is smoothed over half a kilometre.
        self.specific = ndimage.uniform_filter1d(np.gradient(self.pia, 2 * GATE_KM, axis=1), 5).clip(0)

    def error(self, setting: str, count: int, seed: int) -> float:
        """RMSE in dB of path attenuation at the gates of 20 dBZ or more, with one network of `count` links."""
        with tempfile.TemporaryDirectory() as folder:
            links = Path(folder, "links.csv") if count else None
            if links:
                write_links(links, network(self.specific, count, seed), SITE, [TIME])
            (pia,) = correct(self.program, SWEEP, links, setting)[1]
        return rmse((np.nan_to_num(pia) - self.pia)[self.is_scored])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ISOHYET)
    parser.add_argument("--networks", type=int, default=6)
    arguments = parser.parse_args()
    truth = Truth(arguments.program)

    def cell(setting: str, count: int) -> str:
        if count == 0 or setting.startswith(("method=none", "method=hitschfeld-bordan")):
            return f"{truth.error(setting, 0, 0):.2f}"
        errors = [truth.error(setting, count, seed) for seed in range(arguments.networks)]
        return f"{np.mean(errors):.2f} ({min(errors):.2f} to {max(errors):.2f})"

    heading("`radar.attenuation`", *(f"{count} links" for count in LINK_COUNTS))
    for setting in SETTINGS:
        row(f"`{setting}`", *(cell(setting, count) for count in LINK_COUNTS))


if __name__ == "__main__":
    main()
