"""`isohyet submit` against a real Slurm on loopback."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
import xarray as xr


@pytest.fixture
def slurm(tool, monkeypatch):
    """slurm("squeue", ...) is what a command of a running Slurm prints."""
    tool("slurmctld")
    # pytest's own folders make too long a path for munge's socket.
    with tempfile.TemporaryDirectory() as folder:
        script = Path(__file__).parents[2] / "scripts/local-slurm"
        with subprocess.Popen([script, folder], stdout=subprocess.PIPE, text=True) as cluster:
            try:
                assert cluster.stdout.readline() == "ready\n"
                monkeypatch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
                yield lambda *command: subprocess.check_output(command, text=True).strip()
            finally:
                cluster.terminate()


def eventually(has_happened):
    limit = time.monotonic() + 300
    while not has_happened():
        assert time.monotonic() < limit
        time.sleep(0.05)


def test_a_killed_task_is_reported_and_alone_redone(slurm, isohyet, tmp_path):
    folder = tmp_path / "it's a $(touch season)"
    isohyet("simulate", folder, "--days=3", "--links=60", "--gauges=10", "--size=40")
    config, output = folder / "run.toml", folder / "output"
    submit = ("submit", config, "--shards=3", "--threads=1")

    assert "--array=0-2\n" in isohyet(*submit, "--dry-run").stdout
    assert not output.exists()

    array = isohyet(*submit).stdout.split()[1]
    eventually(lambda: (output / "rain_20240602T001000Z.nc").exists())
    slurm("scancel", "--full", "--signal=KILL", f"{array}_1")
    eventually(lambda: not slurm("squeue", "--noheader"))
    assert "JobState=FAILED" in slurm("scontrol", "show", "job", str(int(array) + 1))
    assert "missing or out of date" in next(output.glob("slurm/join*.log")).read_text()
    assert not (output / "run.json").exists()

    whole = {path: path.stat().st_mtime_ns for path in output.glob("rain_20240601T*")}
    assert "makes 1 of 3 shards" in isohyet(*submit).stdout
    eventually(lambda: not slurm("squeue", "--noheader"))
    assert whole == {path: path.stat().st_mtime_ns for path in whole}
    assert len(json.loads((output / "run.json").read_text())["steps"]) == 3 * 288

    isohyet("run", config, "--output", tmp_path / "one", "--set=output.file_period=day")
    days = xr.concat([xr.load_dataset(path).precipitation for path in tmp_path.glob("one/rain_*.nc")], "time")
    assert days.max() > 1
    for path in sorted(output.glob("rain_*.nc"))[::7]:
        step = xr.load_dataset(path).precipitation
        xr.testing.assert_equal(step, days.sel(time=step.time))
