"""Runs the `regain` command, and finds the real logs."""

import json
import os
import subprocess
from pathlib import Path

import pytest


class Regain:
    def __init__(self, folder):
        self.folder = folder
        self.program = os.environ["REGAIN"]

    def run(self, *arguments):
        command = [self.program, *map(str, arguments)]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=300)

    def __call__(self, *arguments):
        """The JSON that it prints."""
        result = self.run(*arguments, "--json")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    def columns(self, log, names):
        return self("inspect", log, *(f"--column={name}" for name in names))


@pytest.fixture
def regain(tmp_path):
    return Regain(tmp_path)


@pytest.fixture(scope="session")
def session_regain(tmp_path_factory):
    return Regain(tmp_path_factory.mktemp("session"))


@pytest.fixture
def data():
    folder = Path(os.environ.get("REGAIN_DATA", ""), "twin-otter-pitch.csv").absolute()
    if not folder.exists():
        pytest.skip("REGAIN_DATA does not name the folder of real logs")
    return folder.parent
