import logging
from pathlib import Path

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from mesoscopic.chapter.method_checks import stationary_checks
from mesoscopic.chapter.verdicts import require_no_failure
from mesoscopic.figures.scans import plot_scan
from mesoscopic.scans.config import Style
from mesoscopic.scans.store import write_table
from mesoscopic.scans.summaries import gather
from mesoscopic.simulation.kernels import source
from support import run_scans, sigmas


@pytest.fixture
def scan(write, tmp_path, monkeypatch):
    """Run a scan given as lines of YAML. Returns the batches that ran."""
    monkeypatch.chdir(tmp_path)
    return lambda *lines: run_scans(
        write("config.yaml", "scans:\n  a:\n    " + "\n    ".join(lines))
    )


def table(name):
    return ms.read_table(f"results/scans/a/{name}.parquet")


def plots():
    tables = {
        path.stem: str(path)
        for path in Path("results/scans/a").glob("*.parquet")
        if path.stem != "grid"
    }
    plot_scan(tables, "plots", Style(dpi=40).model_dump())
    return {path.stem for path in Path("plots").glob("*.png")}


def test_the_summary_and_its_metadata(scan):
    scan(
        "model: pairwise",
        "methods: [master, ssa]",
        "grid: {N: [10, 20]}",
        "residence: {threshold: 0.8}",
    )
    summary = table("summary")
    assert list(summary.columns) == [
        "N",
        "s",
        "c",
        "method",
        "quantity",
        "value",
        "stderr",
        "status",
        "note",
    ]
    wide = summary.pivot(index=["N", "quantity"], columns="method")
    assert wide.loc[(10, "var_m"), ("value", "master")] == pytest.approx(1.008 / 1.08)
    assert wide.loc[(20, "residence_time"), ("value", "master")] == pytest.approx(
        ms.first_passage("pairwise", 20, initial={"X1": 18}, until="X1 <= 2").mean
    )
    assert (
        (wide["value", "ssa"] - wide["value", "master"]).abs()
        < 1.3 * sigmas(8) * wide["stderr", "ssa"]
    ).all()
    assert table("distributions").groupby(["N", "method"])[
        "probability"
    ].sum().tolist() == pytest.approx([1] * 4)
    for path in Path("results").rglob("*.parquet"):
        stamp = ms.read_table(path).attrs
        assert (
            stamp["format_version"],
            stamp["seed"],
            stamp["model"]["name"],
            stamp["parameters"]["c"],
        ) == (1, 2018, "pairwise", 1)
        assert stamp["versions"]["numpy"] == np.__version__


def test_adding_values_runs_only_them_and_keeps_every_old_row(scan, monkeypatch):
    common = (
        "model: ternary",
        "methods: [master, ssa, sde]",
        "duration: 2000",
        "trajectories: {samples: 20}",
    )
    names = "summary", "distributions", "trajectories"
    scan(*common, "grid: {N: [10, 20], h: {from: 0.1, to: 0.3, count: 2}}")
    old = [table(name) for name in names]
    larger = "grid: {h: {from: 0.1, to: 0.3, count: 3}, N: [20, 15, 10]}"
    assert sum(points for _, points in scan(*common, larger)) == 5 * 5
    grown = [table(name) for name in names]
    for before, after in zip(old, grown, strict=True):
        assert len(before.merge(after)) == len(before) < len(after)
    assert scan(*common, larger, "residence: null") == []

    # From nothing, in other batches and gathered in small pieces, the tables are the same.
    Path("results").rename("earlier")
    monkeypatch.setattr(gather, "ROWS_AT_ONCE", 30)
    scan(*common, larger, "batch_size: 4")
    for name, expected in zip(names, grown, strict=True):
        pd.testing.assert_frame_equal(table(name), expected, check_exact=True)


def test_a_setting_reruns_only_what_depends_on_it(scan):
    common = "model: ternary", "methods: [master, ssa, sde]", "grid: {N: 10}"
    scan(*common)
    assert [task.method for task, _ in scan(*common, "dt: 0.1")] == ["sde"]
    assert [task.method for task, _ in scan(*common, "replicates: 64")] == ["ssa", "sde"]


def test_an_impossible_point_does_not_cost_the_others(scan, caplog):
    with caplog.at_level(logging.WARNING):
        scan(
            "model: pairwise",
            "methods: [master, ssa]",
            "points: [{N: 10, s: -1}, {N: 2.5, s: 1}, {N: 10, s: 1}]",
            "trajectories: true",
        )
    summary = table("summary").set_index(["N", "s"]).sort_index()
    assert set(summary.loc[(10, 1), "status"]) == {"ok"}
    assert summary.loc[(10, -1), "note"].str.contains("has rate -5 at X1 = 5").all()
    assert summary.loc[(2.5, 1), "note"].str.contains("whole number").all()
    assert summary.query("status == 'failed'")["value"].isna().all()
    assert set(table("trajectories")["s"]) == {1}
    assert "N = 10, s = -1: failed" in caplog.text


def test_short_and_trapped_runs_are_flagged(scan, caplog):
    with caplog.at_level(logging.WARNING):
        scan("model: ternary", "methods: [ssa]", "grid: {N: 400}", "duration: 5")
    assert set(table("summary")["status"]) == {"unconverged"} and "unconverged" in caplog.text
    scan(
        "model: ternary", "methods: [master, ssa]", "parameters: {N: 400, h: 1}", "initial: {X1: N}"
    )
    assert set(table("summary").query("method == 'ssa'")["status"]) == {"unconverged"}


def test_a_model_that_dies_out(scan):
    scan("model: sis", "methods: [master, ssa, sde]", "grid: {N: 40}", "residence: {until: I <= 0}")
    rows = table("summary").set_index(["method", "quantity"])
    assert rows.loc[("master", "extinction_time"), "value"] == pytest.approx(
        rows.loc[("master", "residence_time"), "value"]
    )
    assert rows.xs("mean_prevalence", level=1)["status"].tolist() == [
        "quasi_stationary",
        "quasi_stationary",
        "failed",
    ]
    assert plots() >= {"extinction_time", "stays", "distribution_prevalence"}


def test_vicsek(scan):
    scan(
        "model: vicsek",
        "parameters: {N: 40, box: 3.1}",
        "grid: {noise: [1, 5]}",
        "duration: 10000",
        "trajectories: {duration: 50, samples: 6}",
        "snapshots: {at: [5], tail: 3}",
    )
    order = table("summary").query("quantity == 'mean_order'")
    assert order["value"].tolist() == pytest.approx([0.9567, 0.197], abs=0.004)
    assert table("trajectories")["time"].tolist() == [0, 10, 20, 30, 40, 50] * 2
    assert len(table("snapshots")) == 2 * 4 * 40
    assert plots() >= {"mean_order", "distribution_order", "trajectory_order", "snapshots"}


@pytest.mark.parametrize(
    "grid", ["{N: [4, 6], s: [0.1, 0.2, 0.3]}", "{N: [4, 6], s: [0.1, 0.2], c: [1, 2]}"]
)
def test_heat_maps_and_facets(grid, scan):
    scan("model: pairwise", f"grid: {grid}", "joint: [X1, m]")
    assert plots() == {"mean_m", "mean_abs_m", "var_m", "distribution_m", "joint"}


@pytest.mark.parametrize(("factor", "verdict"), [(1.0, "reproduced"), (1.01, "failed")])
def test_a_wrong_rate_in_a_simulator_fails_a_claim(factor, verdict, scan, monkeypatch):
    true_constants = source.Source.constants.fget

    def first_rate_scaled(self):
        values = true_constants(self)
        is_model_kernel = any("pick" in line for line in self.lines)
        return np.where((values == 0.05) & is_model_kernel, values * factor, values)

    monkeypatch.setattr(source.Source, "constants", property(first_rate_scaled))
    scan(
        "model: ternary",
        "methods: [master, fokker_planck, ssa, sde]",
        "grid: {N: 800}",
        "duration: 60000",
    )
    claims = pd.DataFrame(stationary_checks("ternary", table("distributions")))
    assert claims["verdict"].tolist() == [verdict, "reproduced", "reproduced"]
    write_table("claims.parquet", claims, {})
    if verdict == "failed":
        with pytest.raises(ms.InputError, match="the SSA gives the exact stationary distribution"):
            require_no_failure("claims.parquet")
    else:
        assert require_no_failure("claims.parquet") == "3 reproduced\n"
