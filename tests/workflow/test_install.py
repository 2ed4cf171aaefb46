"""Clean environments outside the checkout, one for each way to install and each Python."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import mesoscopic as ms
import pytest
from mesoscopic.chapter.contents import FIGURES
from support import ROOT

pytestmark = pytest.mark.install
IMPORTER = """
from mesoscopic import workflow_file

configfile: str(workflow_file().parent / "workflow" / "quick.yaml")

module mesoscopic:
    snakefile: str(workflow_file())
    config: config

use rule * from mesoscopic as ms_*

rule count_claims:
    default_target: True
    input: rules.ms_all.input, claims="results/claims.parquet"
    output: "count.txt"
    run:
        import mesoscopic as ms
        open(output[0], "w").write(str(len(ms.read_table(input.claims))))
"""


def run(*arguments, cwd=None):
    clean = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
    clean["PATH"] = os.pathsep.join([str(Path(arguments[0]).parent), os.defpath])
    result = subprocess.run(
        list(map(str, arguments)), cwd=cwd, env=clean, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, (result.stdout + result.stderr)[-4000:]
    return result.stderr


def python(version):
    """That version if the machine has it. Otherwise the install is still tested, with this one."""
    candidates = [
        *Path.home().glob(f".pyenv/versions/{version}.*/bin/python"),
        shutil.which(f"python{version}"),
    ]
    return next(filter(None, candidates), sys.executable)


def install(version, requirement, folder):
    run(python(version), "-m", "venv", folder / "env")
    run(
        folder / "env/bin/pip",
        "install",
        "--quiet",
        "--constraint",
        ROOT / "envs/requirements.txt",
        requirement,
    )
    (folder / "empty é").mkdir()
    return folder / "env/bin", folder / "empty é"


def assert_chapter(folder):
    assert set(ms.read_table(folder / "results/claims.parquet")["verdict"]) == {
        "reproduced",
        "corrected",
    }
    assert {path.name for path in (folder / "results/figures").iterdir()} == {
        f"{name}.{kind}" for name in FIGURES for kind in ("pdf", "png")
    }
    assert (folder / "results/report.html").read_text("utf-8").count("<figure") == len(FIGURES)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "--no-deps",
        "--no-build-isolation",
        "-w",
        folder,
        ROOT,
    )
    return next(folder.glob("*.whl"))


def test_from_a_wheel(wheel, tmp_path):
    programs, folder = install("3.13", wheel, tmp_path)
    run(programs / "mesoscopic", "run", "--quick", "--cores", "all", cwd=folder)
    assert_chapter(folder)


def test_from_a_git_url(tmp_path):
    programs, folder = install("3.12", f"git+{ROOT.as_uri()}", tmp_path)
    run(programs / "mesoscopic", "run", "--quick", "--cores", "all", cwd=folder)
    assert_chapter(folder)


def test_as_a_module_of_another_workflow(wheel, tmp_path):
    programs, folder = install("3.11", wheel, tmp_path)
    (folder / "Snakefile").write_text(IMPORTER)
    run(programs / "snakemake", "--cores", "all", cwd=folder)
    assert_chapter(folder)
    assert int((folder / "count.txt").read_text()) == len(
        ms.read_table(folder / "results/claims.parquet")
    )


def test_on_the_lowest_versions_allowed(wheel, tmp_path):
    """pip always takes the newest, so uv resolves what pyproject.toml lists to the oldest."""
    programs, folder = install("3.11", "uv", tmp_path)
    lowest = "--resolution", "lowest-direct", "--requirement", ROOT / "pyproject.toml"
    run(programs / "uv", "pip", "install", "--python", programs / "python", *lowest)
    run(programs / "pip", "install", "--no-deps", wheel)
    said = run(programs / "mesoscopic", "run", "--quick", "--cores", "all", cwd=folder)
    assert_chapter(folder)
    assert said.splitlines()[-1].startswith("Report: ") and "localrule" not in said
    used = ms.read_table(folder / "results/claims.parquet").attrs["versions"]["snakemake"]
    assert f'"snakemake>={used.removesuffix(".0")},' in (ROOT / "pyproject.toml").read_text()
