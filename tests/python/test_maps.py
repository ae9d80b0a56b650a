"""Floors under the skill of the maps on the real cases."""

import functools
import json

import cases
import numpy as np
import pytest
import scoreboard
import skill
import xarray as xr

IDW = ("mapping.method=idw", "merging.method=additive")


@pytest.mark.parametrize(
    ("name", "settings", "most"),
    [
        ("germany-links", (), 0.55),
        ("gothenburg", (), 0.256),
        ("germany-radar", (), 0.259),
        ("germany-links", IDW, 0.66),
        ("gothenburg", IDW, 0.45),
        ("germany-radar", IDW, 0.335),
    ],
)
def test_rmse(case, score, name, settings, most):
    assert score("maps", f"{name}/reference.nc", case(name, *settings))["rmse"] <= most


@pytest.fixture(scope="module")
def board(shared, program):
    """board("douala", "time.step=1h") is that run's skill, as the scoreboard finds it."""
    return functools.cache(lambda name, *settings: scoreboard.assess(program, cases.find(name), settings))


def test_the_scoreboard_agrees_with_the_scorer(case, score, shared):
    for kind, name, file in [
        ("maps", "gothenburg", "reference.nc"),
        ("links", "germany-links", "reference_links.nc"),
    ]:
        own, theirs = (
            skill.score(shared / "cases" / name / file, case(name)),
            score(kind, f"{name}/{file}", case(name)),
        )
        assert (own.rmse, own.bias) == pytest.approx((theirs["rmse"], theirs["bias_percent"]), abs=2e-4)


def test_the_case_from_pypi_is_the_published_one(shared, tmp_path):
    cases.build_germany_links(tmp_path)
    for file, name in [
        ("reference.nc", "rainfall_amount"),
        ("reference_links.nc", "rainfall_amount"),
        ("links_minmax.nc", "rsl_min"),
    ]:
        built, published = (
            xr.load_dataset(folder / file)[name] for folder in (tmp_path, shared / "cases/germany-links")
        )
        assert (built.time == published.time).all()
        assert float(built.sum()) == pytest.approx(float(published.sum()), rel=1e-5)


def test_douala(board):
    assert board("douala").rmse <= 0.42
    assert abs(board("douala").bias) <= 20


def test_short_steps_keep_the_rain_and_gain_on_long_ones(board):
    short, hourly = board("germany-links", "time.step=5min"), board("germany-links")
    assert short.rmse <= min(0.53, hourly.rmse)
    assert abs(short.bias) <= 12
    assert (100 + short.bias) / (100 + hourly.bias) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("name", ["gothenburg", "gothenburg-week", "xband-twin"])
def test_the_default_merge_does_not_lose_to_its_ingredients(board, name):
    rivals = [("merging.method=radar-only",), ("merging.method=ground-only",), IDW]
    assert board(name).rmse <= 1.03 * min(board(name, *settings).rmse for settings in rivals)


def test_links_bring_down_a_radar_that_reads_high_and_no_further(board):
    assert abs(board("xband-twin-high").bias) <= 15


@pytest.mark.parametrize("settings", [(), ("time.step=1h",)])
@pytest.mark.parametrize("name", ["douala", "gothenburg", "gothenburg-week", "germany-radar"])
def test_the_band_holds_70_to_90_percent_of_real_gauges(board, name, settings):
    assert 70 <= board(name, *settings).in_band <= 90


def test_external_drift_does_not_overshoot(isohyet, shared, tmp_path):
    isohyet("run", shared / "untidy/ked-overshoot/run.toml", "--output", tmp_path)
    rain = xr.load_dataset(next(tmp_path.glob("rain_*.nc"))).precipitation[0]
    assert 8 <= np.nanmax(rain) <= 11


def test_validate_scores_what_the_scorer_finds_in_the_products(case, score, isohyet, shared, tmp_path):
    folder = shared / "cases/gothenburg"
    gauges = ["--gauges", folder / "reference.nc", "--methods", "auto"]
    isohyet("validate", folder / "run.toml", "--output", tmp_path, *gauges)
    own = json.loads((tmp_path / "validation.json").read_text())["rows"][0]["scores"]
    scored = score("maps", "gothenburg/reference.nc", case("gothenburg"))
    assert own["count"] == scored["n"]
    assert own["rmse"] == pytest.approx(scored["rmse"], abs=2e-4)
