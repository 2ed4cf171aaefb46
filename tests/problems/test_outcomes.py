import math
from functools import cache

import mesoscopic as ms
import numpy as np
import pytest
from support import sigmas

pytestmark = pytest.mark.filterwarnings("error")
FIXATION = {"fixed": "B <= 0", "lost": "A <= 0"}


@pytest.mark.parametrize(("r", "size"), [(1.05, 100), (0.5, 900), (3, 5000)])
def test_fixation_keeps_its_digits(r, size):
    found = ms.outcomes(ms.load_model("moran").with_parameters({"r": r}), size, ends=FIXATION)
    assert list(found) == ["outcome", "probability", "stderr", "mean_time", "mean_time_stderr"]
    chance = (1 - 1 / r) / (1 - r ** -float(size))
    assert found["probability"].tolist() == pytest.approx([chance, 1 - chance], rel=1e-10, abs=0)


def test_fixation_takes_as_long_whichever_side_is_fitter(make):
    """Even where the chance itself is too small for a float."""
    steps = "{reaction: B -> A, rate: u * A * B / N}", "{reaction: A -> B, rate: d * A * B / N}"
    model = make("A, B", *steps, parameters="{u: 1, d: 1}", initial="{A: 1}")
    times = [
        ms.outcomes(model.with_parameters({name: 2}), 3000, ends=FIXATION)["mean_time"][0]
        for name in "ud"
    ]
    assert times[0] == pytest.approx(times[1], rel=1e-9)
    # Without selection, N − 1 generations.
    assert ms.outcomes(model, 50, ends=FIXATION)["mean_time"][0] == pytest.approx(49)


def test_an_epidemics_final_size_against_a_recursion():
    @cache
    def ends(s, i):
        """The chance of each final S, and that times the mean time."""
        if not i:
            return np.eye(30)[s], np.zeros(30)
        infection, total = 2 * s * i / 30, 2 * s * i / 30 + i
        onward = np.array(ends(s, i - 1)) * i / total
        if s:
            onward += np.array(ends(s - 1, i + 1)) * infection / total
        return onward[0], onward[1] + onward[0] / total

    found, (chance, weighted) = ms.outcomes("sir", 30), ends(29, 1)
    assert list(found)[:5] == ["S", "I", "R", "prevalence", "recovered"]
    assert found["probability"].to_numpy() == pytest.approx(chance, rel=1e-12)
    assert found["mean_time"].to_numpy() == pytest.approx(weighted / chance, rel=1e-12)


def test_the_endless_final_sizes_of_a_branching_process(make):
    """n infections in all: one of the Catalan number of orders of n − 1 births and n deaths."""
    births, deaths = "{reaction: I -> 2 I, rate: 0.5 * I}", "I -> R @ 1"
    found = ms.outcomes(make("I, R", births, deaths, initial="{I: 1}")).set_index("R")
    for n in 1, 10, 100:
        chance = math.comb(2 * n - 2, n - 1) / n * (1 / 3) ** (n - 1) * (2 / 3) ** n
        assert found["probability"][n] == pytest.approx(chance, rel=1e-6)
    assert found["probability"].sum() == pytest.approx(1, abs=1e-9)


def test_a_neutral_option_wins_with_its_share(make):
    pairs = [f"{a} + {b} -> 2 {a} @ 1" for a in "ABC" for b in "ABC" if a != b]
    found = ms.outcomes(make("A, B, C", *pairs), 20, initial={"A": 2, "B": 5, "C": 13})
    assert found["probability"].tolist() == pytest.approx([0.65, 0.25, 0.1])


def test_a_population_that_can_escape_for_ever(make):
    model = make("X", "X -> 2 X @ 2", "X -> 0 @ 1", initial="{X: 1}")
    for ends in (None, {"extinct": "X <= 0"}):
        found = ms.outcomes(model, ends=ends)
        assert found[["probability", "mean_time"]].to_numpy() == pytest.approx(
            np.array([[0.5, np.log(2)]])
        )
        assert found.attrs["neither"] == pytest.approx(0.5)
    found = ms.outcomes(model, ends={"extinct": "X <= 0", "many": "X >= 5000"})
    assert found["probability"].tolist() == pytest.approx([0.5, 0.5])


def test_an_infinite_mean_time_is_flagged(make):
    """A critical population dies out for certain, but its chance of lasting falls only as 1/t."""
    model = make("X", "X -> 2 X @ 1", "X -> 0 @ 1", initial="{X: 1}")
    with pytest.warns(ms.ResultWarning, match="far too short, or infinite"):
        assert ms.outcomes(model)["probability"][0] == pytest.approx(1, abs=1e-6)


def test_crowding_is_not_mistaken_for_escape():
    model = ms.load_model("logistic").with_parameters({"immigration": 0})
    found = ms.outcomes(model, 300, initial={"X": 1})
    assert found["probability"][0] == pytest.approx(1)
    mean = ms.first_passage(model, 300, until="X <= 0", initial={"X": 1}).mean
    assert found["mean_time"][0] == pytest.approx(mean, rel=1e-8)


@pytest.mark.parametrize(
    ("model", "method", "asked"),
    [
        ("moran", "ssa", {"size": 30, "ends": FIXATION}),
        ("sir", "ssa", {"size": 8}),
        ("honeybee", "sde", {"size": 300, "ends": {"a": "m >= 0.3", "b": "m <= -0.2"}}),
    ],
)
def test_simulated_outcomes(model, method, asked):
    exact, found = ms.outcomes(model, **asked), ms.outcomes(model, **asked, method=method, seed=1)
    for value, error in (("probability", "stderr"), ("mean_time", "mean_time_stderr")):
        bias = 0.03 * exact[value] * (method == "sde")
        assert (abs(found[value] - exact[value]) <= sigmas(16) * found[error] + bias).all()


def test_what_no_run_did_is_not_called_impossible():
    model = ms.load_model("moran").with_parameters({"r": 0.7})
    found = ms.outcomes(model, 30, FIXATION, "ssa", seed=1, replicates=200).iloc[0]
    assert found["probability"] == 0 < found["stderr"] and np.isnan(found["mean_time"])


def test_censored_and_impossible_requests():
    with pytest.warns(ms.ResultWarning, match="had not ended"):
        ms.outcomes("moran", 100, FIXATION, "ssa", seed=1, max_time=3, replicates=100)
    with pytest.warns(ms.ResultWarning, match="hold at once"):
        ms.outcomes("moran", 10, {"one": "A <= 0", "other": "B >= 10"})
    with pytest.raises(ms.InputError, match="no absorbing state"):
        ms.outcomes("pairwise", 10)
    with pytest.raises(ms.InputError, match="no absorbing state that a run reached"):
        ms.outcomes("pairwise", 10, method="ssa", max_time=10)
    with pytest.raises(ms.InputError, match="outcomes must be named"):
        ms.outcomes("moran", 100, method="sde")
    with pytest.raises(ms.InputError, match="the outcome 'lost': unknown name 'Z'"):
        ms.outcomes("moran", 10, {"lost": "Z <= 0"})


def test_a_diffusion_is_judged_alike_in_any_unit_of_time(make):
    for rate in (1, 1e10):
        pair = make("A, B", f"A <-> B @ {rate}, {2 * rate}", initial="{A: 2, B: 0}")
        with pytest.warns(ms.ResultWarning, match="diffusion approximation does not hold"):
            ms.outcomes(pair, 2, {"low": "A <= 1"}, "sde", seed=1)
