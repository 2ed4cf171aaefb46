import mesoscopic as ms
import numpy as np
import pytest
import twins
from mesoscopic.model.system import prepare
from mesoscopic.problems.options import Options
from mesoscopic.problems.passage import Residence
from mesoscopic.solve import solve
from support import sigmas
from textbook import seeded

CASES = [("pairwise", 50, 45, 5), ("ternary", 50, 31, 19), ("ternary", 400, 244, 156)]


@pytest.mark.parametrize(("name", "size", "start", "end"), CASES)
def test_the_four_methods_agree(name, size, start, end):
    def run(method):
        return ms.first_passage(
            name,
            size,
            initial={"X1": start},
            until=f"X1 <= {end}",
            method=method,
            **seeded(method, replicates=20_000),
        )

    exact = run("master")
    assert (exact.stderr, exact.censored) == (0, 0)
    assert run("fokker_planck").mean == pytest.approx(exact.mean, rel=1e-3)
    for result in map(run, ("ssa", "sde")):
        assert result.censored == 0 and 0.003 < result.stderr / result.mean < 0.008
        assert abs(result.mean - exact.mean) < sigmas(6) * result.stderr


@pytest.mark.parametrize("method", ["master", "fokker_planck", "ssa", "sde"])
def test_a_state_on_the_threshold_has_reached_it(method):
    conditions = "X1 <= 5", "m <= -0.8", "m <= 0.1 - 0.3 * 3 - 1e-16", "not X1 > 5.5", "X1 == 5"
    means = {
        ms.first_passage(
            "pairwise", 50, until=until, method=method, **seeded(method, replicates=64)
        ).mean
        for until in conditions
    }
    assert len(means) == 1 and means.pop() > 100
    assert ms.first_passage("pairwise", 50, until="X1 >= 25", method=method).mean == 0


def test_unfinished_runs_are_allowed_for():
    question = {"initial": {"X1": 31}, "until": "X1 <= 19"}
    exact = ms.first_passage("ternary", 50, **question).mean
    with pytest.warns(ms.ResultWarning, match="had not arrived"):
        result = ms.first_passage(
            "ternary", 50, **question, method="ssa", replicates=20_000, seed=1, max_time=exact
        )
    assert 6000 < result.censored == np.isnan(result.times).sum() < 8000
    assert np.nanmean(result.times) < 0.6 * exact
    assert abs(result.mean - exact) < sigmas() * result.stderr < 0.06 * exact


def test_early_arrivals_are_not_taken_for_a_slow_tail():
    # From the barrier, half of the runs arrive at once and the rest fall into the other well.
    deep = ms.load_model("ternary").with_parameters({"h": 0.5})
    with pytest.warns(ms.ResultWarning, match="unknown"):
        result = ms.first_passage(deep, 200, until="m >= 0.7", method="ssa", seed=1, max_time=2000)
    assert np.isnan(result.mean) and 400 < result.censored < 624


def test_arrival_that_is_not_certain():
    with pytest.raises(ms.InputError, match=r"trapped at S = 20, I = 0.*infinite"):
        ms.first_passage("sis", 20, until="I >= 18")
    for method in ("ssa", "sde"):
        with pytest.warns(ms.ResultWarning, match="trapped"):
            assert (
                ms.first_passage("sis", 20, until="I >= 18", method=method, seed=1).mean == np.inf
            )
    with pytest.raises(ms.InputError, match="no state"):
        ms.first_passage("pairwise", 20, until="m > 1")
    with pytest.raises(ms.InputError, match="not a condition"):
        ms.first_passage("pairwise", 20, until="m - 1")


def test_an_open_model_far_from_its_goal(make):
    model = make("X", "{reaction: 0 -> X, rate: 2}", initial="{X: 0}")
    assert ms.first_passage(model, until="X >= 5000").mean == pytest.approx(2500, rel=1e-12)


@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_several_variables(method):
    question = {"until": "mx >= 0.3 or my >= 0.4"}
    exact = ms.first_passage("four_directions", 60, **question).mean
    result = ms.first_passage(
        "four_directions", 60, **question, method=method, replicates=20_000, seed=1
    )
    assert abs(result.mean - exact) < sigmas(2) * result.stderr + (method == "sde") * 0.02 * exact


def test_residence_when_stays_begin_in_different_states(make):
    model = make(
        "A, B",
        "A <-> B @ 1, 1.2",
        "{reaction: 3 A -> 3 B, rate: 2}",
        "{reaction: 2 B -> 2 A, rate: 1}",
    )
    twin = [
        ((-1, 1), lambda x: x[0]),
        ((1, -1), lambda x: 1.2 * x[1]),
        ((-3, 3), lambda x: 2),
        ((2, -2), lambda x: 1),
    ]
    states, matrix = twins.generator(twin, (10, 10))
    high, low = states[:, 0] >= 13, states[:, 0] <= 6
    # Transition path theory: stays end at twice the rate of departures from low that reach high.
    between, reaches_high = ~(high | low), high * 1.0
    reaches_high[between] = np.linalg.solve(
        -matrix[np.ix_(between, between)], matrix[between] @ high
    )
    expected = 1 / (2 * twins.steady_law(matrix)[low] @ matrix[low] @ reaches_high)
    system = prepare(model, 20)
    stay = Residence(system, [system.parse("A >= 13"), system.parse("A <= 6")])
    assert solve(stay, "master").data.mean == pytest.approx(expected, rel=1e-9)
    result = solve(stay, "ssa", Options(replicates=50_000, seed=1)).data
    assert abs(result.mean - expected) < sigmas() * result.stderr
