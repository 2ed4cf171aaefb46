import dataclasses
import itertools

import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.model import expression as ex
from mesoscopic.model.parser import parse
from mesoscopic.model.system import prepare
from mesoscopic.theory.numeric.mean_field import integration
from mesoscopic.theory.numeric.mean_field.calculus import derivative
from mesoscopic.theory.numeric.mean_field.equations import RateEquations
from mesoscopic.theory.numeric.mean_field.integration import solve
from mesoscopic.theory.numeric.mean_field.tape import Tape
from scipy import stats

pytestmark = pytest.mark.filterwarnings("error")
FORMULAS = [
    *(f"{name}(x * y)" for name, arity in ex.FUNCTIONS.items() if arity == 1),
    "x^y + 2^x - x^3 / (k + x) / y",
    "min(x, y, 0.5) * max(x^2, y) + if(x < y and not k > 3, -x, x^2)",
]


def test_tapes_and_derivatives_match_the_trees():
    exprs = [parse(text) for text in FORMULAS]
    x, y = np.random.default_rng(0).uniform(0.1, 0.9, (2, 30))

    def direct(x):
        return np.array([ex.evaluate(expr, {"x": x, "y": y, "k": 2.0}) for expr in exprs])

    tape = Tape([*exprs, *(derivative(expr, "x") for expr in exprs)], ["x", "y"], {"k": 2.0})
    values, slopes = np.split(tape(np.array([x, y])), 2)
    assert values == pytest.approx(direct(x), rel=1e-14)
    for point in ([x[0], y[0]], [0.0, -1.0]):
        one, many = tape(np.array(point)), tape(np.array(point)[:, None])[:, 0]
        np.testing.assert_allclose(one, many, rtol=1e-14)
    assert slopes == pytest.approx((direct(x + 1e-6) - direct(x - 1e-6)) / 2e-6, abs=1e-7)


def test_the_logistic_curve_is_that_of_the_infinite_group():
    model = ms.load_model("logistic").with_parameters({"immigration": 0})
    times = np.array([0, 0, 0.5, 3, 40])
    path = ms.simulate(model, 20, times, "mean_field", initial={"X": 2})
    assert list(path) == ["replicate", "time", "X", "density"]
    assert path["density"].to_numpy() == pytest.approx(1 / (1 + 9 * np.exp(-times)), rel=1e-8)


def test_robertsons_stiff_problem(make):
    reactions = "A -> B @ 0.04", "2 B -> B + C @ 3e7", "B + C -> A + C @ 1e4"
    model = make("A, B, C", *reactions, initial="{A: N}")
    end = ms.simulate(model, 1, [1e11], "mean_field").iloc[0]
    # From the Bari test set for initial value problems.
    assert pytest.approx([2.083340149701255e-8, 8.333360770334713e-14], rel=1e-5) == [end.A, end.B]


@pytest.mark.parametrize("amount", [1e-12, 1.0, 1e15])
def test_accuracy_does_not_depend_on_the_unit(make, amount):
    model = make("A, B, C", "A -> B @ 1", "B -> C @ 1", initial="{A: 1}")
    system = dataclasses.replace(prepare(model, None), initial=np.array([amount, 0, 0]))
    times = np.array([0.1, 1, 10])
    counts = solve(RateEquations(system), system.initial, times).counts
    assert counts[:, 1] / amount == pytest.approx(times * np.exp(-times), rel=1e-7)


def test_a_stiff_chain_of_hundreds_of_species(make):
    names = [f"X{i}" for i in range(420)]
    steps = [f"{a} -> {b} @ 1" for a, b in itertools.pairwise(names)]
    model = make(", ".join([*names, "F"]), *steps, "F -> X0 @ 1e9", initial="{F: 1000}")
    end = ms.simulate(model, None, [2], "mean_field").iloc[0]
    assert end[names].tolist() == pytest.approx(1000 * stats.poisson.pmf(range(420), 2), abs=1e-5)


def test_an_orbit_keeps_its_invariant(make):
    reactions = "X -> 2 X @ 1", "X + Y -> 2 Y @ 1", "Y -> 0 @ 1"
    model = make("X, Y", *reactions, initial="{X: N / 2, Y: N}")
    x, y = ms.simulate(model, 10**9, [200], "mean_field")[["X", "Y"]].iloc[0] / 1e9
    assert x - np.log(x) + y - np.log(y) == pytest.approx(1.5 + np.log(2), abs=1e-7)


def test_a_constant_removal_stops_at_zero(make):
    model = make(
        "A", "{reaction: A -> 0, rate: 3}", "{reaction: 0 -> A, rate: 1}", initial="{A: 4}"
    )
    path = ms.simulate(model, None, [1, 2.5, 100], "mean_field")
    assert path["A"].tolist() == pytest.approx([2, 0, 0], abs=1e-8)


def test_faults_are_named(make):
    with pytest.raises(ms.InputError, match="grows without bound"):
        ms.simulate(make("X", "2 X -> 3 X @ 1"), 10, [5], "mean_field")
    with pytest.raises(ms.InputError, match="has rate -"):
        ms.simulate(make("X", "{reaction: X -> 0, rate: 1 - X}"), 10, [5], "mean_field")
    with pytest.warns(ms.ResultWarning, match="replicates has no effect"):
        ms.simulate("sir", 10, [5], "mean_field", replicates=3)


def test_chaos_is_warned_of(make, monkeypatch):
    """Willamowski and Rössler's reactions, with a shorter ladder of tolerances to save time."""
    monkeypatch.setattr(integration, "TOLERANCES", integration.TOLERANCES[:2])
    reactions = ["X <-> 2 X @ 30, 0.25", "X + Y -> 2 Y @ 1", "Y -> 0 @ 10", "X + Z -> 0 @ 1"]
    model = make("X, Y, Z", *reactions, "Z <-> 2 Z @ 16.5, 0.5", initial="{X: 10, Y: 10, Z: 10}")
    with pytest.warns(ms.ResultWarning, match="depends on rounding"):
        ms.simulate(model, 1, [1, 20], "mean_field")
