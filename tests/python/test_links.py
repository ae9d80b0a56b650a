"""Link retrieval on the real cases, and against pycomlink on simulated input."""

import re

import numpy as np
import pytest
import xarray as xr
from pycomlink.processing import nearby_rain_retrival as overeem
from pycomlink.processing.wet_dry import nearby_wetdry

GERMANY = "germany-links/reference_links.nc"
MIN_MAX = 'links.files=["links_minmax.nc"]'
OVEREEM = [
    "links.wet_dry.method=nearby-links",
    "links.baseline.method=dry-median",
    'links.wet_antenna={method="constant",loss=2.3}',
    "links.min_max.method=weighted",
]


def test_the_default_beats_pycomlink_on_german_links(case, score):
    scores = score("links", GERMANY, case("germany-links"))
    assert scores["rmse"] <= 0.375
    assert scores["wet_mcc"] >= 0.78


def test_the_default_works_on_min_max_records(case, score):
    assert score("links", GERMANY, case("germany-links", MIN_MAX))["rmse"] <= 0.47


def test_larger_errors_are_stated_where_the_rain_is_further_off(case, shared):
    found = xr.concat(
        map(xr.load_dataset, sorted(case("germany-links").glob("links/*.nc"))), "time", "minimal"
    )
    reference = xr.load_dataset(shared / "cases" / GERMANY).rainfall_amount.sel(cml_id=found.cml_id.values)
    rain, error = found.rainfall_amount.values, found.rainfall_error.values
    # Only among like amounts, since any error that grows with the rain would pass otherwise.
    like = (rain > 0.5) & (rain < 2) & np.isfinite(reference.values)
    off, stated = np.log((rain + 0.1) / (reference.values + 0.1))[like], (error / rain)[like]
    sure, unsure = np.quantile(stated, [0.25, 0.9])
    assert off[stated > unsure].std() > 1.3 * off[stated < sure].std()


def test_calibration_on_gothenburg_lowers_the_held_out_error_of_a_literature_model(isohyet, shared, tmp_path):
    settings = ['gauges.files=["gauges.nc"]', "gauges.time_label=start", "radar.files=[]"]
    settings += ["links.wet_antenna.method=valtr"]
    config = shared / "cases/gothenburg/run.toml"
    done = isohyet("calibrate", config, "--output", tmp_path, *[f"--set={setting}" for setting in settings])
    before, after = map(float, re.search(r"RMSE .*\) +(\S+) +(\S+)", done.stdout).groups())
    assert after < before


@pytest.fixture(scope="module")
def extremes():
    """Three days of simulated min/max levels of eight links, of which the last has a fault on the third day."""
    random = np.random.default_rng(5)
    lengths = np.linspace(1.5, 5, 8)
    rain = np.zeros(288)
    for start, peak in [(120, 9), (205, 22), (222, 4), (270, 14)]:
        rain[start : start + 9] = peak * np.hanning(9)
    fade = 0.3 * lengths[:, None] * rain * random.uniform(0.7, 1.3, (8, 288))
    fade[7, 233:255] += random.uniform(20, 33, 22)
    dry = random.uniform(-50, -40, (8, 1)) + random.normal(0, 0.1, (8, 288))
    north = 52 + random.uniform(0, 0.03, 8)
    east = 5 + random.uniform(0, 0.05, 8)
    per_link = {
        "site_0_lat": north,
        "site_0_lon": east,
        "site_1_lat": north + lengths / 111.2,
        "site_1_lon": east,
    }
    per_link |= {"length": lengths, "frequency": np.full(8, 32.0), "polarisation": np.full(8, "V")}
    return xr.Dataset(
        {
            "rsl_min": (("cml_id", "time"), dry - 0.3 - 1.4 * fade),
            "rsl_max": (("cml_id", "time"), dry - 0.6 * fade),
        },
        {
            "cml_id": list("abcdefgh"),
            "time": np.datetime64("2020-07-01", "ns") + np.arange(1, 289) * np.timedelta64(15, "m"),
        }
        | {name: ("cml_id", values) for name, values in per_link.items()},
    )


def test_the_nearby_link_method_matches_pycomlink(extremes, isohyet, tmp_path):
    low, high = extremes.rsl_min, extremes.rsl_max
    ends = [extremes[f"site_{end}_{part}"] for end in "01" for part in ("lat", "lon")]
    distances = nearby_wetdry.calc_distance_between_cml_endpoints(extremes.cml_id.values, *ends)
    wet, surplus = nearby_wetdry.nearby_wetdry(low, distances)
    level = overeem.nearby_determine_reference_level(low, high, wet)
    levels = [
        values.values for values in (level, *overeem.nearby_correct_received_signals(low, high, wet, level))
    ]
    expected = [
        overeem.nearby_rainfall_retrival(
            *(values[link] for values in levels), surplus.values[link], length, 32.0, "V"
        )
        for link, length in enumerate(extremes.length.values)
    ]
    expected = np.array(expected)[:, 192:].T / 4

    extremes.to_netcdf(tmp_path / "links.nc")
    (tmp_path / "run.toml").write_text(
        'time = { step = "15min", start = 2020-07-03T00:00:00Z }\nlinks.files = ["links.nc"]\n'
        'output = { dir = "out", formats = ["netcdf"], file_period = "day" }\nmapping.method = "idw"'
    )
    isohyet("run", tmp_path / "run.toml", *[f"--set={setting}" for setting in OVEREEM])
    found = xr.load_dataset(next(tmp_path.glob("out/links/*.nc"))).rainfall_amount.values

    assert np.nansum(expected) > 50
    assert np.isnan(expected[:, 7]).sum() > 20, "the faulty link is filtered out"
    np.testing.assert_allclose(found, expected, rtol=0.01, atol=0.02)


@pytest.mark.parametrize("name", ["link-drop-in-dry-weather", "links-rsl-avg", "minmax-tsl-avg-ignored"])
def test_untidy_links_give_the_rain_of_their_clean_twins(isohyet, shared, tmp_path, name):
    totals = []
    for twin in ("run", "clean"):
        isohyet("run", shared / "untidy" / name / f"{twin}.toml", "--output", tmp_path / twin)
        totals.append(
            xr.load_dataset(next((tmp_path / twin).glob("links/*.nc"))).rainfall_amount.sum("time").values
        )
    assert totals[1].min() > 5
    np.testing.assert_allclose(*totals, rtol=0.01)
