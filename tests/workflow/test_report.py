"""A study's page, and what a run says in the terminal."""

import re
import shutil

import mesoscopic as ms
import pandas as pd
import pytest
from mesoscopic.figures.captions import plot_caption
from mesoscopic.scans.summaries.agreement import gaps
from support import command

MODEL = """
name: "<script>alert(1)</script> & $co"
species: [A, B]
parameters: {s: 0.05}
reactions: ["A <-> B @ s, s"]
observables: {m: (A - B) / N}
"""
CONFIG = """
figures: {dpi: 40}
scans:
  a:
    model: model.yaml
    methods: [master, fokker_planck]
    points: [{N: 40, s: 1}, {N: 40, s: -1}, {N: 80, s: 1}]
    dt: 0.1
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "model.yaml").write_text(MODEL)
    (folder / "config.yaml").write_text(CONFIG)
    return folder, command("run", "--cores", 2, cwd=folder).stderr.splitlines()


def test_a_run_ends_with_its_warnings_and_report_even_with_nothing_to_do(study):
    folder, said = study
    assert len(said) < 25 and said[-5].startswith("Finished 10 jobs")
    idle, *flagged, report = said[-4:]
    assert "scans.a.dt: this has no effect" in idle
    assert all("N = 40, s = -1: failed" in line for line in flagged)
    assert report == f"Report: {folder / 'results/report.html'}"
    assert "rule summary:" in next(folder.glob(".snakemake/log/*")).read_text()

    again = command("run", "--cores", 2, cwd=folder).stderr.splitlines()
    assert again[-5].startswith("Nothing to be done") and again[-4:] == said[-4:]


def test_the_page_is_whole_offline_and_escaped(study):
    page = (study[0] / "results/report.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;alert(1)&lt;/script&gt; &amp; $co" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(re.findall(r'id="(.*?)"', page))
    assert page.count("<figure") == len(list(study[0].glob("results/scans/a/plots/*.png"))) > 0
    for words in ("The stationary variance of m", "<svg", "<b>fokker_planck</b> against <b>master"):
        assert words in page
    assert "One point has" in page and "<td>N = 40, s = -1</td>" in page
    assert f"mesoscopic\u00a0{ms.__version__}" in page


def test_a_failure_gives_its_cause_first_and_no_traceback(study, tmp_path):
    shutil.copytree(study[0], tmp_path, dirs_exist_ok=True)
    next(tmp_path.rglob("*.details.parquet")).write_bytes(b"cut short")
    target = "results/scans/a/distributions.parquet"
    (tmp_path / target).unlink()
    failed = command("run", "--cores", 1, target, cwd=tmp_path, check=False)
    errors = [line for line in failed.stderr.splitlines() if "error" in line.lower()]
    assert failed.returncode and errors and all("mesoscopic repair" in line for line in errors)
    assert "logs/a/distributions.log" in failed.stderr and "Traceback" not in failed.stderr


@pytest.mark.parametrize(("sampled", "is_real"), [(0.02, False), (0.2, True)])
def test_a_gap_is_judged_by_its_error_and_scaled_by_the_spread(sampled, is_real):
    rows = [
        (10, "ssa", "mean_m", sampled, 0.01),
        (10, "master", "mean_m", 0.0, 0.0),
        (10, "master", "var_m", 0.25, 0.0),
        (20, "ssa", "mean_m", 0.9, 0.01),
        (20, "master", "mean_m", float("nan"), 0.0),
    ]
    summary = pd.DataFrame(rows, columns=["N", "method", "quantity", "value", "stderr"])
    (gap,) = gaps(summary, {"axes": ["N"], "settings": {}})
    assert gap[:5] == ("mean_m", "ssa", "master", 1, "N = 10") and gap.is_real == is_real
    assert (gap.share, gap.errors) == pytest.approx((sampled / 0.5, sampled / 0.01))


def test_a_plot_of_any_kind_has_a_title():
    assert plot_caption("mean_abs_m-2", ["N"])[0] == "The stationary mean of |m|, page 2"
    assert plot_caption("new_kind", [])[0] == "New kind"
