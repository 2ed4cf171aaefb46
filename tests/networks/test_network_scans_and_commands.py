import io
import shlex
from pathlib import Path

import mesoscopic as ms
import networkx as nx
import pandas as pd
import pytest
from mesoscopic.cli.app import app
from mesoscopic.figures.scans import plot_scan
from mesoscopic.scans.config import Style
from mesoscopic.scans.summaries.well_mixed import WellMixed
from support import run_scans
from typer.testing import CliRunner

STAR = nx.star_graph(["hub", "a", "b", "c"])


@pytest.fixture(autouse=True)
def in_scratch(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("study/star.csv", "source,target\nhub,a\nhub,b\nhub,c")


@pytest.fixture
def scan(write):
    def run(*lines):
        ran = run_scans(write("study/config.yaml", "scans:\n  a:\n    " + "\n    ".join(lines)))
        paths = Path().glob("**/scans/a/*.parquet")
        return {path.stem: str(path) for path in paths if path.stem != "grid"}, ran

    return run


def mean_abs(law):
    return law["m"].abs() @ law["probability"]


def test_a_familys_parameters_are_scanned_and_drawn_beside_the_well_mixed_result(scan):
    paths, _ = scan(
        *("model: ternary", "methods: [master, ssa]", "network: ring"),
        *("grid: {N: 8, degree: [2, 4, 5]}", "record: [disagreement, nodes]"),
        "trajectories: {samples: 5}",
    )
    summary = ms.read_table(paths["summary"])
    rows = summary.query("quantity == 'mean_abs_m' and method == 'master'")
    expected = [mean_abs(ms.stationary("ternary", 8, network=f"ring:degree={d}")) for d in (2, 4)]
    assert rows["value"][:2].tolist() == pytest.approx(expected)
    assert rows["status"].tolist() == ["ok", "ok", "failed"] and "even" in rows["note"].iloc[2]
    beside = WellMixed(summary.attrs).beside(summary, "summary")
    mixed = beside.query("quantity == 'mean_abs_m' and method == 'well_mixed'")["value"]
    assert mixed.tolist() == pytest.approx([mean_abs(ms.stationary("ternary", 8))] * 3)
    plot_scan(paths, "plots", Style(dpi=30).model_dump())
    assert {"nodes", "mean_disagreement", "trajectory_m"} <= {
        p.stem for p in Path("plots").iterdir()
    }


def test_a_file_beside_the_configuration_is_followed_when_it_changes(scan, write):
    def won():
        paths, ran = scan(
            *("model: pairwise", "methods: master", "network: star.csv", "parameters: {s: 0}"),
            *("initial: {X1: [hub]}", "steady_state: false", "outcomes: {ends: {won: X2 <= 0}}"),
            "residence: {until: abs(m) >= 1}",
        )
        return ms.read_table(paths["outcomes"])["probability"][0], len(ran)

    assert [won(), won()] == [(pytest.approx(0.5), 2), (pytest.approx(0.5), 0)]
    write("study/star.csv", "hub,a\nhub,b\na,b")
    assert won() == (pytest.approx(1 / 3), 2)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["network: erdos_renyi"], "degree is missing"),
        (["network: {family: ring, degree: 2}", "parameters: {degree: 4}"], "set twice"),
        (["network: ring", "methods: sde"], "no stationary distribution on a network"),
        (["network: ring", "spectrum: true"], "no spectrum on a network. No other method"),
        (["network: ring", "residence: {threshold: 0.5}"], "no residence time on a network"),
        (["network: ring", "record: nodes"], "Add `trajectories`"),
        (["record: disagreement"], "needs a network"),
        (["network: missing.csv"], "missing.csv"),
    ],
)
def test_a_bad_scan_is_refused_before_any_job(scan, lines, message):
    with pytest.raises(ms.InputError, match=message):
        scan("model: pairwise", "grid: {N: 6}", *lines)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "stationary ternary -N 6 --network ring:degree=4 --record disagreement",
            lambda: ms.stationary("ternary", 6, network="ring:degree=4", record="disagreement"),
        ),
        (
            "outcomes moran --network study/star.csv --initial A=[hub,a]",
            lambda: ms.outcomes("moran", network=STAR, initial={"A": ["hub", "a"]}),
        ),
        (
            "autocorrelation ternary --network study/star.csv --lags 0,5",
            lambda: ms.autocorrelation("ternary", lags=[0, 5], network=STAR),
        ),
        (
            "first-passage sis --network study/star.csv --until 'I <= 0'",
            lambda: pd.DataFrame(
                {"mean": [ms.first_passage("sis", until="I <= 0", network=STAR).mean]}
            ),
        ),
        (
            "simulate ternary -N 16 --network lattice --times 0:9:4 --seed 1",
            lambda: ms.simulate("ternary", 16, [0, 3, 6, 9], network="lattice", seed=1),
        ),
    ],
)
def test_commands_give_the_functions_results_and_a_plot(line, expected):
    result = CliRunner().invoke(
        app, [*shlex.split(line), "--plot", "a.svg"], catch_exceptions=False
    )
    table = expected()
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(result.stdout))[list(table)], table, check_dtype=False
    )
    assert "Well mixed" in Path("a.svg").read_text()


def test_a_label_cannot_pass_for_a_formula(write):
    write("odd.csv", "=1+1,b")
    line = "simulate pairwise --network odd.csv --times 0 --record nodes"
    assert ",'=1+1," in CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout
