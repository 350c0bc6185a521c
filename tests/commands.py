"""Running the command line inside the test's process."""

import shlex
import sys
from typing import NamedTuple

import pytest

from mbkin.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    error: str


@pytest.fixture
def mbkin_command(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["mbkin", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
