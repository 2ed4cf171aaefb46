from pathlib import Path

import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.figures.scans import plot_scan
from mesoscopic.scans.config import Style
from support import run_scans


@pytest.fixture
def scan(write, tmp_path, monkeypatch):
    """Run a scan given as lines of YAML. Returns its tables, and the names of its plots."""
    monkeypatch.chdir(tmp_path)

    def run(*lines):
        body = "\n    ".join(["steady_state: false", *lines])
        run_scans(write("config.yaml", f"scans:\n  a:\n    {body}"))
        paths = {p.stem: str(p) for p in Path("results/scans/a").glob("*.parquet")}
        del paths["grid"]
        plot_scan(paths, "plots", Style(dpi=30).model_dump())
        tables = {name: ms.read_table(path) for name, path in paths.items()}
        return tables, {path.stem for path in Path("plots").glob("*.png")}

    return run


def test_laws_survival_outcomes_and_events(scan):
    tables, plots = scan(
        *("model: moran", "methods: [master, ssa, mean_field]", "grid: {N: [10, 20]}"),
        "transient: {times: [5, 1], replicates: 100}",
        "survival: {until: A <= 0 or B <= 0, times: {from: 0, to: 9, count: 4}}",
        "outcomes: {ends: {fixed: B <= 0, lost: A <= 0}}",
        "trajectories: {every_event: true, duration: 50, samples: 3}",
    )
    exact = {name: table.query("method == 'master' and N == 20") for name, table in tables.items()}
    law = ms.transient("moran", 20, [1, 5])
    assert exact["transient"]["probability"].tolist() == law["probability"].tolist()
    passage = ms.first_passage("moran", 20, until="A <= 0 or B <= 0")
    assert exact["survival"]["probability"].tolist() == passage.survival([0, 3, 6, 9]).tolist()
    fixed = exact["summary"].set_index("quantity")["value"]["probability_fixed"]
    assert fixed == pytest.approx((1 - 1 / 1.05) / (1 - 1.05**-20))
    assert set(tables["summary"]["status"]) == {"ok"}
    assert set(tables["trajectories"].dropna(subset="reaction")["method"]) == {"ssa"}
    assert {"transient_share", "survival", "outcomes", "probability_fixed"} <= plots


def test_fluctuations_and_the_mean_field(scan):
    tables, plots = scan(
        *("model: pairwise", "methods: [master, linear_noise]", "grid: {N: [20, 40]}"),
        *("autocorrelation: true", "spectrum: {observable: X1, frequencies: [0, 0.01]}"),
        *("bifurcation: {parameter: s, between: [0.001, 0.08]}", "phase_portrait: true"),
    )
    curves, summary = tables["autocorrelation"], tables["summary"]
    assert curves["value"].to_numpy() == pytest.approx(np.exp(-0.008 * curves["lag"]))
    modes = summary[summary["quantity"] == "modes_1"]["value"]
    assert modes.tolist() == pytest.approx([1 / 20, 1 / 40], rel=1e-5)
    flagged = summary[summary["status"] != "ok"]
    assert flagged[["method", "quantity", "status"]].drop_duplicates().values.tolist() == [
        ["linear_noise", "spectrum", "approximate"]
    ]
    assert tables["phase_portrait"].query("kind == 'fixed_point'")["m"].abs().max() < 1e-12
    assert plots == {
        "autocorrelation_m",
        "spectrum_X1",
        "bifurcation_m",
        "phase_portrait",
        "modes_1",
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("outcomes: {ends: {../up: A <= 0}}", "cannot name an outcome"),
        ("transient: {times: [-1]}", "zero or more"),
        ("spectrum: {observable: shar}", "Did you mean 'share'"),
        ("bifurcation: {parameter: r, between: [1, 1]}", "two different numbers"),
        ("trajectories: {every_event: true}\n    methods: sde", "needs the method 'ssa'"),
    ],
)
def test_mistakes_are_found_before_any_job(scan, line, message):
    with pytest.raises(ms.InputError, match=message):
        scan("model: moran", "grid: {N: 10}", line)
    assert not Path("results").exists()


def test_a_column_is_reserved_only_by_the_key_that_writes_it(scan, write):
    write("m.yaml", "species: [A]\nparameters: {lag: 1}\nreactions: ['0 <-> A @ 1, lag']")
    scan("model: m.yaml", "grid: {N: 5}", "transient: true")
    with pytest.raises(ms.InputError, match="'lag' would collide"):
        scan("model: m.yaml", "grid: {N: 5}", "autocorrelation: true")


def test_the_default_lags_reach_five_relaxation_times(scan):
    tables, _ = scan(
        *("model: pairwise", "methods: master", "parameters: {N: 400, s: 0.1}"),
        "autocorrelation: true",
    )
    assert tables["autocorrelation"]["value"].iloc[-1] == pytest.approx(np.exp(-5), rel=0.05)
