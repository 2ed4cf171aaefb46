"""The interface that the manual named at commit e48bce8, and the files that it stored.

Programs were written against it, so these tests must pass unchanged in every later release. They
leave room for new arguments, keys and columns, and for reworded messages. They import nothing
but `mesoscopic` itself, and so not `support` either.
"""

import os
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import pytest

STORED = Path(__file__).resolve().parents[1] / "fixtures/study_e48bce8"


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The working folder, with the stored study's inputs and none of its results."""
    for pattern in ("*.yaml", "*.csv"):
        for file in STORED.glob(pattern):
            shutil.copy(file, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(study, monkeypatch, capsys):
    """What a command prints. It runs in this process, which spares it its start-up."""
    (script,) = entry_points(group="console_scripts", name="mesoscopic")

    def run_command(line, fails=False):
        monkeypatch.setattr(sys, "argv", ["mesoscopic", *shlex.split(line)])
        try:
            code = script.load()()
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        assert bool(code) == fails, (code, printed.err)
        return printed.out

    return run_command


@pytest.fixture
def launch(tmp_path):
    """All that `mesoscopic` or `snakemake` prints, in a process of its own."""

    def launch_program(line, **variables):
        done = subprocess.run(
            [sys.executable, "-m", *shlex.split(line)],
            cwd=tmp_path,
            env=os.environ | variables,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stderr[-4000:]
        return done.stdout + done.stderr

    return launch_program
