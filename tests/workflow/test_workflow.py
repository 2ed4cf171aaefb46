"""Snakemake itself, on a copy of the checkout whose code can be edited."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT, assert_same_tables, command

pytestmark = pytest.mark.slow

CONFIG = """
scans:
  a:
    model: model.yaml
    methods: [master, ssa]
    grid: {N: [10, 20]}
    duration: 3000
"""


def snakemake(folder, *arguments):
    result = subprocess.run(
        [sys.executable, "-m", "snakemake", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder / "workflow")},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr[-3000:]
    return result.stdout + result.stderr


def planned(folder):
    return set(re.findall(r"^(?:local)?rule (\w+):", snakemake(folder, "-n"), re.MULTILINE)) - {
        "all"
    }


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workflow") / "my étude"
    shutil.copytree(ROOT / "workflow", folder / "workflow")
    shutil.copytree(ROOT / "envs", folder / "envs")
    shutil.copy(ROOT / "Snakefile", folder)
    shutil.copy(ROOT / "workflow/mesoscopic/model/builtin/ternary.yaml", folder / "model.yaml")
    (folder / "config.yaml").write_text(CONFIG)
    snakemake(folder, "--cores", "2")
    return folder


def test_everything_is_built_and_a_second_run_does_nothing(built):
    made = {path.name for path in (built / "results/scans/a").rglob("*")}
    assert made >= {
        "grid.parquet",
        "summary.parquet",
        "derivation.md",
        "derivation.tex",
        "var_m.png",
        "var_m.pdf",
    }
    assert "Nothing to be done" in snakemake(built, "--cores", "2")


TABLES = {"grid", "summary", "details", "scan_plots", "report_page"}
BATCHES = {"steady_state_solved", "steady_state_simulated"}
PLOTS = {"scan_plots", "report_page"}


@pytest.mark.parametrize(
    ("file", "old", "new", "rules"),
    [
        ("config.yaml", "scans:", "figures: {colours: {ssa: '#123456'}}\nscans:", PLOTS),
        (
            "workflow/mesoscopic/figures/style.py",
            '"font.size": 9',
            '"font.size": 10',
            PLOTS | {"typeset"},
        ),
        ("model.yaml", "species", "# a remark\nspecies", set()),
        (
            "model.yaml",
            "h: 0.21",
            "h: 0.3",
            TABLES | BATCHES | {"derivation", "typeset"},
        ),
        (
            "workflow/mesoscopic/simulation/kernels/primitives.py",
            "LN2 =",
            "\nLN2 =",
            TABLES | {"steady_state_simulated"},
        ),
        (
            "workflow/mesoscopic/methods/master.py",
            "def _well_mixed",
            "\ndef _well_mixed",
            TABLES | BATCHES,  # the SSA is validated by it
        ),
        ("workflow/mesoscopic/methods/linear_noise.py", "def ", "\ndef ", TABLES - {"grid"}),
        ("workflow/mesoscopic/looks.py", "#D95319", "#D95320", PLOTS | {"typeset"}),
    ],
)
def test_a_change_reruns_what_depends_on_it(file, old, new, rules, built):
    path = built / file
    original = path.read_text()
    assert old in original
    try:
        path.write_text(original.replace(old, new, 1))
        assert planned(built) == rules
    finally:
        path.write_text(original)


def test_one_core_without_forking_gives_the_same_tables_and_a_summary_is_a_target(built, tmp_path):
    shutil.copy(built / "model.yaml", tmp_path)
    (tmp_path / "saved on windows.yaml").write_bytes(CONFIG.replace("\n", "\r\n").encode("utf-16"))
    targets = [f"results/scans/a/{name}.parquet" for name in ("summary", "distributions")]
    arguments = "--cores", 1, "--configfile", "saved on windows.yaml", *targets
    command("run", *arguments, cwd=tmp_path, env={"MESOSCOPIC_NO_FORK": "1"})
    assert_same_tables(built, tmp_path)
    assert not (tmp_path / "results/scans/a/plots").exists()


def test_adding_a_value_runs_one_new_job_for_each_method(built, tmp_path):
    folder = shutil.copytree(built, tmp_path / "copy")
    batches = folder / "results/scans/a/batches"
    before = {path: path.stat().st_mtime_ns for path in batches.rglob("*.summary.parquet")}
    (folder / "config.yaml").write_text(CONFIG.replace("[10, 20]", "[10, 15, 20]"))
    snakemake(folder, "--cores", "2", "results/scans/a/summary.parquet")
    after = {path: path.stat().st_mtime_ns for path in batches.rglob("*.summary.parquet")}
    assert after.items() > before.items() and len(after) == len(before) + 2


def test_results_do_not_outlive_their_model_when_snakemake_forgets(built, tmp_path):
    folder = shutil.copytree(built, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    assert planned(folder) == set()
    (folder / "model.yaml").write_text((built / "model.yaml").read_text().replace("0.21", "0.3"))
    assert planned(folder) >= TABLES | BATCHES


def test_the_chapter_lints_plans_and_draws_its_graph(tmp_path):
    assert "good condition" in command("run", "--lint", cwd=tmp_path).stderr
    assert "results/figures/figure3.pdf" in command("run", "-n", cwd=tmp_path).stdout
    assert "digraph" in command("run", "--quick", "--dag", cwd=tmp_path).stdout
    assert not (tmp_path / "results").exists()


def test_a_bad_configuration_stops_before_any_job_without_a_traceback(write, tmp_path):
    write("config.yaml", CONFIG.replace("duration", "durration"))
    result = command("run", "--cores", 1, cwd=tmp_path, check=False)
    assert result.returncode == 1 and not (tmp_path / "results").exists()
    assert "config.yaml, line 6" in result.stderr and "Traceback" not in result.stderr
