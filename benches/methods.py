"""The RMSE of every method of mapping and merging, as docs/mapping.md gives it."""

import cases
from measure import ISOHYET, heading, row
from scoreboard import assess

WITHOUT_RADAR = ["germany-links", "douala"]
CASES = [*WITHOUT_RADAR, "gothenburg", "gothenburg-week", "germany-radar", "xband-twin"]
MAPPINGS = ["auto", "kriging", "idw"]
MERGINGS = ["auto", "ground-only", "additive", "multiplicative", "mixed", "external-drift", "conditional"]


def rmse(case: str, mapping: str, merging: str) -> str:
    folder = cases.find(case)
    if folder is None or (case in WITHOUT_RADAR and merging != "ground-only"):
        return ""
    methods = [f"mapping.method={mapping}", f"merging.method={merging}"]
    return (
        f"{assess(ISOHYET, folder, [*methods, 'mapping.uncertainty=false', 'output.sweeps=false']).rmse:.3f}"
    )


def main() -> None:
    methods = [(mapping, merging) for merging in MERGINGS for mapping in MAPPINGS]
    # External drift is a kind of kriging, and the last two interpolate nothing under the radar.
    methods.remove(("idw", "external-drift"))
    methods += [("auto", "mean-field"), ("auto", "radar-only")]
    heading("`merging.method`", "`mapping.method`", *CASES)
    for mapping, merging in methods:
        row(f"`{merging}`", f"`{mapping}`", *(rmse(case, mapping, merging) for case in CASES))


if __name__ == "__main__":
    main()
