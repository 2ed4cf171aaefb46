"""`mass_action: counts`."""

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from mesoscopic.errors import InputError
from support import run_scans, sigmas

INFECTION = "X, Y", "X + Y -> 2 Y @ k"
START = {"parameters": "{k: 2.3}", "initial": "{X: 40, Y: 3}"}
FIRST_WAIT = 1 / (2.3 * 40 * 3)


@pytest.fixture
def infection(make):
    return make(*INFECTION, **START, mass_action="counts")


@pytest.mark.parametrize("size", [None, 1])
def test_the_advice_for_ordinary_constants_works(size, make, infection):
    with pytest.raises(InputError, match="`mass_action: counts`"):
        ms.first_passage(make(*INFECTION, **START), size, until="Y >= 4")
    assert ms.first_passage(infection, until="Y >= 4").mean == pytest.approx(FIRST_WAIT)


def test_rates_of_every_order(make):
    reactions = "0 -> C @ 2", "A -> C @ 3", "2 A + B -> C @ 5"
    model = make("A, B, C", *reactions, initial="{A: 4, B: 7}", mass_action="counts")
    wait = ms.first_passage(model, until="C >= 1").mean
    assert 1 / wait == pytest.approx(2 + 3 * 4 + 5 * 6 * 7)


@pytest.mark.parametrize("name", ["saved.yaml", "saved.xml"])
def test_a_saved_model_has_the_same_rates(name, infection, tmp_path):
    ms.save_model(infection, tmp_path / name)
    assert ms.first_passage(tmp_path / name, until="Y >= 4").mean == pytest.approx(FIRST_WAIT)


def test_there_is_one_mean_field(make):
    """dA/dt = a − k A², which is the textbook's equation for pairs that vanish."""
    model = make(
        "A",
        "0 -> A @ a",
        "2 A -> 0 @ 1",
        parameters="{a: 25}",
        initial="{A: 0}",
        mass_action="counts",
    )
    path = ms.simulate(model, times=[0.1], method="mean_field")
    assert path["A"].iloc[-1] == pytest.approx(5 * np.tanh(0.5), rel=1e-5)
    assert ms.phase_portrait(model).fixed_points["A"].tolist() == pytest.approx([5])
    assert [p.proportions["A"] for p in ms.derive(model).fixed_points] == pytest.approx([5])
    branch = ms.bifurcation(model, "a", (16, 36)).branches
    assert branch["A"].to_numpy() == pytest.approx(np.sqrt(branch["a"].to_numpy()))


@pytest.mark.filterwarnings("error")
def test_a_size_that_asks_for_the_modes_is_not_called_idle(make):
    """The distribution is Poisson's, whose mode is the whole part of its mean."""
    sections = {"parameters": "{a: 3}", "initial": "{A: 0}", "mass_action": "counts"}
    modes = ms.bifurcation(
        make("A", "0 -> A @ a", "A -> 0 @ 1", **sections), "a", (3.1, 3.9), 1
    ).modes
    assert set(modes["A"]) == {3}


def test_a_complete_network_is_the_well_mixed_group(infection):
    found = ms.first_passage(
        infection,
        43,
        until="Y >= 4",
        method="ssa",
        network="complete:self_loops=true",
        replicates=4000,
        seed=1,
    )
    assert abs(found.mean / FIRST_WAIT - 1) < sigmas() / np.sqrt(4000)


def test_a_fit_gives_the_constant_per_count(make):
    """Of 2,000 pairs, 500 met within unit time, so k = −log(3/4)."""
    model = make(*INFECTION, parameters="{k: 1}", initial="{X: 1, Y: 1}", mass_action="counts")
    met = np.ravel([[0, trial < 500] for trial in np.random.default_rng(1).permutation(2000)])
    series = pd.DataFrame(
        {"trial": np.arange(4000) // 2, "time": [0, 1] * 2000, "X": 1 - met, "Y": 1 + met}
    )
    found = ms.fit(model, series, free=["k"])
    assert found.model.parameters["k"] == pytest.approx(-np.log(0.75), rel=1e-3)


def test_a_scan_needs_no_size(infection, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ms.save_model(infection, "model.yaml")
    scan = "{model: model.yaml, grid: {k: [1, 2]}, residence: {until: Y >= 4}}"
    run_scans(write("config.yaml", f"chapter: false\nscans:\n  one: {scan}"))
    summary = ms.read_table("results/scans/one/summary.parquet").sort_values("k")
    assert summary.query("quantity == 'residence_time'")["value"].tolist() == pytest.approx(
        [1 / 120, 1 / 240]
    )
