"""Where the results go: the `results` key, `--directory`, and imports by another workflow."""

import re
import shutil
import subprocess
import sys

import mesoscopic as ms
import pytest
from support import command

pytestmark = pytest.mark.slow

SCANS = """
scans:
  a: {model: pairwise, grid: {N: [10, 20]}}
  b: {model: ternary, grid: {N: 10}}
"""
IMPORTER = """
import mesoscopic

def scans(sizes, **more):
    return {"scans": {"a": {"model": "pairwise", "grid": {"N": sizes}}}, **more}

module one:
    snakefile: str(mesoscopic.workflow_file())
    config: scans(config["sizes"])
    prefix: "one"

module two:
    snakefile: str(mesoscopic.workflow_file())
    config: scans([30], results="elsewhere")

use rule * from one as one_*
use rule * from two as two_*

rule both:
    default_target: True
    input: "one/results/scans/a/summary.parquet", "elsewhere/scans/a/summary.parquet"
"""


def sizes(path):
    return set(ms.read_table(path)["N"])


def test_two_imports_keep_apart_and_a_prefix_keeps_finished_batches(write, tmp_path):
    def snakemake(given, *arguments):
        call = [sys.executable, "-m", "snakemake", *arguments, "--config", f"sizes={given}"]
        result = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    write("Snakefile", IMPORTER)
    snakemake([10, 20], "--cores", "2")
    assert sizes(tmp_path / "one/results/scans/a/summary.parquet") == {10, 20}
    assert sizes(tmp_path / "elsewhere/scans/a/summary.parquet") == {30}
    made = {path.name for path in (*tmp_path.iterdir(), *(tmp_path / "one").iterdir())}
    assert made == {"Snakefile", ".snakemake", "one", "results", "elsewhere"}
    assert "Nothing to be done" in snakemake([10, 20], "-n")

    shutil.rmtree(tmp_path / ".snakemake")
    planned = snakemake([10], "-n", "one_all", "both")
    rules = set(re.findall(r"^(?:local)?rule (\w+):", planned, re.MULTILINE))
    assert {"one_grid", "one_summary"} <= rules and "two_grid" not in rules
    assert "one_steady_state_solved" not in rules
    assert not re.search(r"[ ,]results/|one/one", planned)


def test_a_results_folder_in_another_directory_with_targets_in_two_scans(write, tmp_path):
    write("study/config.yaml", "results: ./my out/\n" + SCANS)
    targets = [f"my out/scans/{name}/summary.parquet" for name in "ab"]
    command("run", "--directory", "study", "--cores", 2, *targets, cwd=tmp_path)
    assert [sizes(tmp_path / "study" / target) for target in targets] == [{10, 20}, {10}]
    assert not list(tmp_path.rglob("results"))

    (tmp_path / "study" / targets[0]).write_bytes(b"cut short")
    assert f"removed {targets[0]}" in command("repair", cwd=tmp_path / "study").stdout


@pytest.mark.parametrize("mode", [["-n"], ["--cores", 1]])
def test_a_target_in_an_unknown_scan_is_refused_plainly(mode, write, tmp_path):
    write("config.yaml", SCANS)
    refused = command("run", *mode, "results/scans/c/summary.parquet", cwd=tmp_path, check=False)
    said = refused.stdout + refused.stderr
    assert refused.returncode and "unknown scan 'c'" in said and "Traceback" not in said
