"""A true statement holds for any seed, and a false one fails."""

import numpy as np
import pandas as pd
import pytest
from mesoscopic.chapter.contents import CHAPTER_SCANS
from mesoscopic.chapter.verdicts import (
    CHANCE,
    Measure,
    check,
    claim,
    margin_of_difference,
    verdict_lines,
)
from mesoscopic.chapter.vicsek_claims import burn_in_checks, vicsek_claims
from mesoscopic.figures.captions import convergence_remark
from mesoscopic.figures.chapter_figures.vicsek import figure2
from mesoscopic.scans.running.study import Study
from mesoscopic.scans.store import write_table
from scipy import stats


def test_the_chapter_uses_each_of_its_scans():
    assert set(Study([], {}).config.scans) == CHAPTER_SCANS


@pytest.mark.parametrize("runs", [4, 6])
def test_noise_passes_the_margin_no_more_often_than_stated(runs):
    trials = 200_000
    one, other = np.random.default_rng(1).normal(size=(2, trials, runs))
    errors = [stats.sem(side, axis=1) for side in (one, other)]
    gap = abs(one.mean(axis=1) - other.mean(axis=1))
    most = stats.binom.isf(1e-3, trials, CHANCE)
    assert (gap > margin_of_difference(*errors, runs)).sum() <= most
    assert (gap > stats.norm.isf(CHANCE / 2) * np.hypot(*errors)).sum() > 10 * most


@pytest.mark.parametrize(("relaxation", "verdict"), [(500, "reproduced"), (4000, "failed")])
def test_a_burn_in_that_is_too_short_fails(relaxation, verdict):
    """With the chapter's lengths, and the spread between runs that it has at a noise of 3.5."""
    random, time = np.random.default_rng(2), np.arange(0, 12001, 50)
    runs = [
        {"N": 10000, "noise": 3.5, "aligned": start, "replicate": replicate, "time": time}
        | {"order": 0.14 + (start - 0.14) * np.exp(-time / relaxation) + random.normal(0, 0.017)}
        for start in (0, 1)
        for replicate in range(6)
    ]
    (found,) = burn_in_checks(pd.concat(map(pd.DataFrame, runs)), 3000, 5000)
    assert (found.kind, found.verdict) == ("check", verdict)


def summary(orders, status="ok", **axes):
    rows = {"N": 100, "box": 5, "noise": 2} | axes | {"value": orders, "stderr": 0.005}
    table = pd.DataFrame(rows).assign(quantity="mean_order", status=status)
    table.attrs = {"settings": {"replicates": 4}, "parameters": {"box": 5, "noise": 2}}
    return table


@pytest.mark.parametrize(
    ("orders", "verdict"),
    [
        ([0.98, 0.5, 0.51, 0.02], "reproduced"),
        ([0.98, 0.4, 0.6, 0.02], "failed"),
        ([0.98, np.nan, 0.4, 0.02], "failed"),
        ([0.5, 0.45, 0.4, 0.35], "failed"),
    ],
)
def test_a_curve_may_go_back_only_within_its_noise(orders, verdict):
    by_density = summary([0.2, 0.8], N=[40, 400])
    assert next(vicsek_claims(summary(orders, noise=[1, 2, 3, 4]), by_density)).verdict == verdict


@pytest.mark.parametrize("status", ["ok", "unconverged"])
def test_figure_2_and_its_caption_mark_the_same_points(status):
    by_noise = summary([0.9, 0.5], ["ok", status], noise=[1, 2.5])
    by_density = summary([0.2, 0.8], [status, "ok"], N=[50, 400])
    tables = {"vicsek_noise_summary": by_noise, "vicsek_density_summary": by_density}
    rings = [
        bars.lines[0].get_xydata().tolist()
        for panel in figure2(tables, {"vicsek": "#000000"}).axes
        for bars in panel.containers
        if bars.get_label() == "Not converged"
    ]
    remark = convergence_remark(by_noise, by_density)
    if status == "ok":
        assert rings == [] and "ring" not in remark
    else:
        assert rings == [[[2.5, 0.5]], [[2, 0.2]]]
        assert r"$N = 100$ at $\eta = 2.5$; in (b), $\rho = 2$" in remark


def test_claims_and_checks_are_counted_apart(tmp_path):
    near, far = Measure("height", 1.05, 1, 0.1), Measure("height", 2, 1, 0.1)
    rows = [claim("A.", near, ""), claim("B.", far, "", True), check("C.", far, "")]
    assert rows[2].comparison == "The height is 2, and should be 1 ± 0.1."
    table = pd.DataFrame(rows)
    assert list(table)[:6] == ["claim", "expected", "measured", "tolerance", "verdict", "evidence"]
    write_table(tmp_path / "claims.parquet", table, {})
    assert verdict_lines(tmp_path / "claims.parquet") == [
        "The chapter's claims: 1 reproduced, 1 corrected, 0 failed.",
        "Mesoscopic's own checks: 0 passed, 1 failed.",
    ]
