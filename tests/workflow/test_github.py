"""The GitHub workflow that regenerates the figures."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from mesoscopic.chapter.contents import FIGURES
from mesoscopic.scans.layout import CONFIG_FILES_VARIABLE
from support import ROOT

WORKFLOW = ".github/workflows/ci.yaml"


def run(*arguments, **options):
    result = subprocess.run(arguments, capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, (result.stdout + result.stderr)[-4000:]


def test_it_passes_actionlint():
    run(Path(sys.executable).with_name("actionlint"), ROOT / WORKFLOW)


@pytest.mark.install
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="its commands would install LaTeX")
def test_its_commands_make_what_it_uploads(tmp_path):
    """In a fresh clone, on the quick chapter. Tests are only collected, as this is one of them."""
    run("git", "clone", "--quiet", ROOT, tmp_path)
    ours = "PYTHONPATH", "VIRTUAL_ENV", "MESOSCOPIC_VENV"
    environment = {name: value for name, value in os.environ.items() if name not in ours}
    environment[CONFIG_FILES_VARIABLE] = str(tmp_path / "workflow/quick.yaml")
    environment["PYTEST_ADDOPTS"] = "--collect-only --quiet"

    (job,) = yaml.safe_load((tmp_path / WORKFLOW).read_text())["jobs"].values()
    for step in job["steps"]:
        if "run" in step:
            run("bash", "-ec", step["run"], cwd=tmp_path, env=environment)

    (upload,) = (step for step in job["steps"] if "upload-artifact" in step.get("uses", ""))
    assert [path for path in upload["with"]["path"].split() if not (tmp_path / path).exists()] == []
    assert {path.stem for path in (tmp_path / "results/figures").iterdir()} == set(FIGURES)
