"""Fixtures for the tests that need the real cases, the scorer or a program written in Python."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def lacking(what):
    """Skip for want of something, except in CI, where every test must run."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not here")


@pytest.fixture(scope="session")
def shared():
    """The folder with the real cases and the scorer."""
    folder = ROOT.parent / "shared"
    if not (folder / "cases").is_dir():
        lacking("../shared/cases")
    return folder


@pytest.fixture(scope="session")
def tool():
    """tool("chromium") is the path of a program."""
    return lambda name: shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or lacking(name)


@pytest.fixture(scope="session")
def program():
    """The path of the isohyet that `cargo build` or `cargo test` made."""
    return Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve() / "debug/isohyet"


@pytest.fixture(scope="session")
def isohyet(program):
    """isohyet("run", config, status=0) runs the program and checks its exit status."""

    def run(*arguments, status=0):
        done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def case(shared, isohyet, tmp_path_factory):
    """case("gothenburg", "mapping.method=idw") is the output folder of that run, made once."""
    made = {}

    def run(name, *settings):
        if (name, settings) not in made:
            output = tmp_path_factory.mktemp(name)
            overrides = [f"--set={setting}" for setting in settings]
            isohyet("run", shared / "cases" / name / "run.toml", "--output", output, *overrides)
            made[name, settings] = output
        return made[name, settings]

    return run


@pytest.fixture(scope="session")
def score(shared):
    """score("maps", "gothenburg/reference.nc", output) is what the scorer prints."""

    def run(kind, reference, output):
        command = [sys.executable, shared / "score.py", kind, shared / "cases" / reference, output]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)

    return run


@pytest.fixture(scope="session")
def demo(isohyet, tmp_path_factory):
    """The folder of the demo: run.toml, input/ and output/. Leave it as it is."""
    folder = tmp_path_factory.mktemp("demo")
    isohyet("demo", folder)
    return folder
