"""The radar stage on the simulated X-band case and on real sweeps and grids."""

import json
import subprocess
import sys
from pathlib import Path

import attenuation
import boxpol
import pytest

RADAR_ALONE = ("mapping.method=idw", "merging.method=radar-only")


def scans(output):
    return [scan for step in json.loads((output / "run.json").read_text())["steps"] for scan in step["scans"]]


@pytest.mark.parametrize(
    ("setting", "most"), [("method=auto", 1.5), ("use_phase=false", 1.5), ("method=mml", 4.5)]
)
def test_the_twin_is_corrected(case, score, setting, most):
    output = case("xband-twin", f"radar.attenuation.{setting}", *RADAR_ALONE)
    assert score("sweeps", "xband-twin", output)["rmse"] <= most
    assert [scan["origin"] for scan in scans(output)] == ["links"] * 13


def test_a_fixed_alpha_gives_the_known_score(case, score):
    output = case("xband-twin", "radar.attenuation.method=dpr", *RADAR_ALONE)
    assert score("sweeps", "xband-twin", output)["rmse"] == pytest.approx(2.34, abs=0.15)


def test_correction_and_motion_each_improve_the_map(case, score):
    def error(setting):
        return score("maps", "xband-twin/reference.nc", case("xband-twin", setting, *RADAR_ALONE))["rmse"]

    default = error("radar.attenuation.method=auto")
    assert default < 0.5 * error("radar.attenuation.method=none")
    assert default < 0.9 * error("radar.follow_motion=false")


def test_rain_from_attenuation_improves_the_map(case, score):
    def error(setting):
        return score("maps", "xband-twin/reference.nc", case("xband-twin", setting, *RADAR_ALONE))["rmse"]

    assert error("radar.attenuation.method=auto") < 0.7 * error("radar.z_r.method=power-law")


@pytest.mark.parametrize(("kind", "seed"), [("small cells", 200), ("large cells", 201), ("rough cells", 202)])
def test_simulated_cells_are_corrected_better_than_by_the_peers(program, kind, seed):
    errors = attenuation.assess(program, kind, seed)
    assert errors.auto < min(errors.hitschfeld_bordan, errors.wradlib)


def test_real_echoes_are_corrected_without_phase_and_links_mend_a_wrong_coefficient(shared, program):
    truth = boxpol.Truth(program)
    assert truth.error("use_phase=false", 0, 0) < 0.45 * truth.error("method=none", 0, 0)
    without, with_links = (truth.error("use_phase=false a=0.7e-4", count, 0) for count in (0, 50))
    assert with_links < 0.7 * without


def test_a_national_composite_alone_scores_as_it_does_in_other_tools(case, score):
    scores = score("maps", "germany-radar/reference.nc", case("germany-radar", *RADAR_ALONE))
    assert scores["rmse"] == pytest.approx(0.408, abs=0.001)


def test_dpr_agrees_with_wradlib_on_a_real_sweep(shared, program):
    script = Path(__file__).parents[2] / "scripts/compare_radar_zphi.py"
    differences = json.loads(subprocess.check_output([sys.executable, script, "--program", program]))
    assert differences["largest_pia"] > 10
    assert differences["same_rise"]["rms"] < 0.15
    assert differences["own_phase"]["median_absolute"] < 0.5


@pytest.mark.parametrize(
    ("name", "most"),
    [("jabbeke_odim_volume.hdf", 5), ("meteoswiss_cfradial1.nc", 10), ("boxpol_xband_gamic.mvol", 30)],
)
def test_real_sweeps_become_maps_with_no_runaway_ray(shared, isohyet, tmp_path, name, most):
    files = json.dumps([str(shared / "formats" / name)])
    (tmp_path / "run.toml").write_text(f'time.step = "5min"\nradar.files = {files}\n')
    isohyet("run", tmp_path / "run.toml", "--output", tmp_path / "out")
    (scan,) = scans(tmp_path / "out")
    assert 0.5 < scan["max_pia"] < most
