"""Fluctuations of the survivors, and times too long for a float."""

import re

import mesoscopic as ms
import numpy as np
import pytest
from scipy import linalg, special, stats

FREQUENCIES = [0.0, 0.5, 2.0]


@pytest.fixture
def predators(make):
    reactions = "B + E -> 2 B @ 0.2", "A -> E @ 0.1", "A + B -> 2 A @ 0.5", "A + B -> A + E @ 0.1"
    return make("A, B, E", *reactions, initial="{A: N/5, B: N/5}")


def q_process(generator, values, lags):
    """The variance and autocorrelation, from the leading eigenvectors of a killed generator."""
    rates, left, right = linalg.eig(generator, left=True)
    top = rates.real.argmax()
    u, h = np.abs(left[:, top]), np.abs(right[:, top])
    shifted, f = generator - rates[top].real * np.eye(len(u)), values - u * h @ values / (u @ h)
    covariance = np.array([u * f @ linalg.expm(shifted * lag) @ (f * h) for lag in [0, *lags]])
    return covariance[0] / (u @ h), covariance[1:] / covariance[0]


def assert_agree(sampled, exact, column):
    bound = stats.t.isf(1e-4 / (2 * len(exact)), 30)
    assert (abs(sampled[column] - exact[column]) <= bound * sampled["stderr"]).all()
    assert (sampled["stderr"] < 0.3 * exact[column]).all() and not sampled.attrs["warnings"]


def test_the_exact_curve_is_that_of_the_q_process():
    size, infected = 20, np.arange(1, 21)
    up, down = 1.5 * infected * (size - infected) / size, infected * 1.0
    generator = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
    variance, expected = q_process(generator, infected, [0.5, 3])
    found = ms.autocorrelation("sis", size, "I", [0.5, 3], quasi=True)
    assert found["value"].tolist() == pytest.approx(expected, rel=1e-7)
    assert found.attrs["variance"] == pytest.approx(variance) and found.attrs["quasi"]


def test_prey_that_outlive_their_predators_are_no_survivors(predators):
    """Without predators the prey soon fill the group, and that absorbs."""
    states = [(a, b) for a in range(1, 16) for b in range(1, 16 - a)]
    generator = np.zeros((len(states),) * 2)
    for i, (a, b) in enumerate(states):
        jumps = {(a, b + 1): 0.2 * b * (15 - a - b) / 15, (a - 1, b): 0.1 * a}
        jumps |= {(a + 1, b - 1): 0.5 * a * b / 15, (a, b - 1): 0.1 * a * b / 15}
        for to, rate in jumps.items():
            generator[i, i] -= rate
            if to in states:
                generator[i, states.index(to)] += rate
    _, expected = q_process(generator, np.array(states)[:, 0], [2, 20])
    found = ms.autocorrelation(predators, 15, "A", [2, 20], quasi=True)
    assert found["value"].tolist() == pytest.approx(expected, rel=1e-6)


def test_a_complete_graph_gives_the_well_mixed_curve():
    ask = {"observable": "I", "lags": [0.5, 3], "quasi": True}
    on_graph = ms.autocorrelation("sis", 6, network="complete:self_loops=true", **ask)
    assert on_graph["value"].tolist() == pytest.approx(ms.autocorrelation("sis", 6, **ask)["value"])


def test_quasi_changes_nothing_if_nothing_absorbs():
    plain, quasi = (ms.spectrum("ternary", 20, "m", [0.1], quasi=q) for q in (False, True))
    assert quasi["power"][0] == plain["power"][0]


@pytest.mark.parametrize(
    "method", ["ssa", *(pytest.param(m, marks=pytest.mark.slow) for m in ("tau_leap", "sde"))]
)
def test_the_advice_to_condition_on_survival_works(method):
    with pytest.raises(ms.InputError, match="quasi=True"):
        ms.spectrum("sis", 100, "I", FREQUENCIES, method, seed=1)
    exact = ms.spectrum("sis", 100, "I", FREQUENCIES, quasi=True)
    found = ms.spectrum("sis", 100, "I", FREQUENCIES, method, quasi=True, seed=1)
    assert_agree(found, exact, "power")
    assert found.attrs["variance"] == pytest.approx(exact.attrs["variance"], rel=0.1)


def test_more_replicates_leave_enough_survivors():
    ask = {"observable": "I", "lags": [0.5, 2], "quasi": True}
    with pytest.raises(ms.InputError, match=r"survived.*Add replicates.*'master'"):
        ms.autocorrelation("sis", 30, method="ssa", seed=1, **ask)
    found = ms.autocorrelation("sis", 30, method="ssa", seed=1, replicates=4000, **ask)
    assert_agree(found, ms.autocorrelation("sis", 30, **ask), "value")


@pytest.mark.slow
def test_runs_that_never_near_extinction_give_the_spectrum_unasked(predators):
    found = ms.spectrum(predators, 3200, "A", [0.05, 0.2], "ssa", seed=1)
    assert_agree(found, ms.spectrum(predators, 3200, "A", [0.05, 0.2], "linear_noise"), "power")


def test_the_variance_by_linear_noise():
    """For an infection it is N / R0."""
    for ask in (ms.spectrum, ms.autocorrelation):
        found = ask("sis", 3_000_000, "I", [1], "linear_noise")
        assert found.attrs["variance"] == pytest.approx(2_000_000)


def test_survivors_that_stand_still_are_refused():
    with pytest.raises(ms.InputError, match="all stay at S = 0, I = 1"):
        ms.spectrum("sir", 10, "I", [1], quasi=True)


def powers_of_ten(ask):
    with pytest.warns(ms.ResultWarning) as caught:
        assert ask() == np.inf
    assert "is finite, about 10^" in str(caught[0].message)
    return [float(x) for w in caught for x in re.findall(r"10\^([\d.]*\d)", str(w.message))]


def log_mean_descent(log_up, log_down, start):
    """From `start` to 0, by the sum for a birth-death chain on 1, 2, …"""
    log_weights = np.append(0, np.cumsum(log_up[:-1] - log_down[1:]))
    tails = np.logaddexp.accumulate(log_weights[::-1])[::-1]
    return special.logsumexp((tails - log_weights - log_down)[:start])


def test_a_time_past_the_largest_float_says_its_size():
    model, infected = ms.load_model("sis").with_parameters({"beta": 2}), np.arange(1, 4001)
    up = np.maximum(2 * infected * (4000 - infected) / 4000, 1e-300)
    size = log_mean_descent(np.log(up), np.log(infected), 2000) / np.log(10)
    for ask in (
        lambda: ms.first_passage(model, 4000, until="I <= 0").mean,
        lambda: ms.outcomes(model, 4000)["mean_time"][0],
        lambda: ms.stationary(model, 4000, quasi=True).attrs["extinction_time"],
    ):
        assert powers_of_ten(ask) == [pytest.approx(size, abs=0.006)]
    diffusion, jumps = powers_of_ten(
        lambda: ms.first_passage(model, 4000, until="I <= 0", method="fokker_planck").mean
    )
    assert jumps == pytest.approx(size, abs=0.006) and 0.9 * size < diffusion < size - 1


def test_so_does_one_from_the_sparse_solver(make):
    """Assaf and Meerson's asymptote is 2 sqrt(pi / N) exp(2 N (1 - ln 2))."""
    pairs = "{reaction: 2 A -> 0, rate: A*(A-1)/(2*N)}"
    model, size = make("A", "A -> 2 A @ 1", pairs, initial="{A: N}"), 1200
    expected = np.log10(2 * np.sqrt(np.pi / size)) + 2 * size * (1 - np.log(2)) / np.log(10)
    found = powers_of_ten(lambda: ms.first_passage(model, size, until="A <= 0").mean)
    assert found == [pytest.approx(expected, abs=0.01)]
