"""Rates that depend on time, events beyond the SSA, and tau-leaping."""

import mesoscopic as ms
import numba
import numpy as np
import pandas as pd
import pytest
import textbook
from mesoscopic.simulation.kernels.variates import poisson
from sbml_builder import build
from scipy import integrate, stats
from support import assert_moments, by_replicate, sigmas
from textbook import law, moments

pytestmark = pytest.mark.filterwarnings("error::mesoscopic.ResultWarning")
SIMULATORS = ["ssa", "tau_leap", "sde"]
BIAS = {"ssa": 0.0, "tau_leap": 0.03, "sde": 0.03}
TIMES = np.array([2.9, 3.5, 6, 11])


def immigration(make, rate):
    return make("X", law("0 -> X", rate), "X -> 0 @ 1", initial="{X: 0}")


@pytest.mark.parametrize("method", SIMULATORS)
@pytest.mark.parametrize(
    ("rate", "plain", "features"),
    [
        ("100 + 80 * sin(3 * time)", lambda t: 100 + 80 * np.sin(3 * t), []),
        (
            "100 + if(time > 3 and time < 3.000001, 2e8, 0)",
            lambda t: 100 + 2e8 * (3 < t < 3.000001),
            [3, 3.000001],
        ),
        (
            "100 + 1e6 * exp(-((time - 3) / 1e-4)^2)",
            lambda t: 100 + 1e6 * np.exp(-(((t - 3) / 1e-4) ** 2)),
            [2.999, 3.001],
        ),
    ],
)
def test_immigration_that_varies_in_time_stays_poisson(rate, plain, features, method, make):
    def mean(end):
        points = [point for point in features if point < end] or None
        return integrate.quad(lambda t: plain(t) * np.exp(t - end), 0, end, points=points)[0]

    means = np.array([mean(time) for time in TIMES])
    paths = ms.simulate(immigration(make, rate), None, TIMES, method, replicates=2000, seed=1)
    assert_moments(by_replicate(paths, "X"), means, means, comparisons=9, bias=BIAS[method])


@pytest.mark.parametrize("method", ["ssa", "tau_leap"])
def test_a_lone_wait_has_the_distribution_of_its_hazard(method, make):
    # Nothing can happen until time 2, and then the hazard is the time since.
    model = make("X", law("X -> 0", "X * max(time - 2, 0)"), initial="{X: 1}")
    waits = ms.first_passage(model, until="X <= 0", method=method, replicates=20_000, seed=1).times
    assert stats.kstest(waits, stats.rayleigh(loc=2).cdf).pvalue > 1e-4


def test_sample_times_do_not_change_a_thinned_path(make):
    model = immigration(make, "100 + 80 * sin(3 * time)")
    few, many = (ms.simulate(model, None, np.linspace(0, 10, n), seed=1)["X"] for n in (11, 1001))
    assert few.tolist() == many[::100].tolist()


@pytest.mark.parametrize("method", SIMULATORS)
def test_a_rate_that_turns_negative_is_named_with_its_time(method, make):
    with pytest.raises(ms.InputError, match=r"0 -> X has rate -.* at time 3\.1"):
        ms.simulate(immigration(make, "100 * sin(time) + 0.1"), None, [9], method, seed=1)


@pytest.mark.parametrize("method", ["sde", "tau_leap"])
def test_events_at_a_time_and_at_a_level(method, tmp_path):
    # X decays from a million, and is put back on falling to half of that. At time 2 it is doubled.
    events = [("X < 500000", {"X": "1000000"}), ("time >= 2", {"X": "2 * X"})]
    path = build(tmp_path / "m.xml", {"X": 1e6}, [({"X": 1}, {}, "X")], events=events)
    paths = ms.simulate(path, None, [0.5, 1, 1.9, 2.5], method, replicates=200, seed=1)
    expected = 1e6 * np.exp(-np.array([0.5, 1, 1.9, 2.5])) * [1, 2, 4, 8]
    counts = by_replicate(paths, "X")
    assert (abs(counts.mean(axis=0) - expected) < sigmas(8) * counts.std(axis=0) / 200**0.5).all()
    assert (counts.std(axis=0) < 2500).all()


@pytest.mark.slow
def test_a_large_model_by_the_sde_has_its_multinomial_distribution(make):
    names = [f"S{i}" for i in range(70)]
    steps = (f"{a} -> {b} @ 1" for a, b in zip(names, [*names[1:], "S0"], strict=True))
    model = make(", ".join(names), *steps, initial="{S0: N}")
    with pytest.warns(ms.ResultWarning, match="too few copies"):  # far round the ring
        paths = ms.simulate(model, 10**6, [3], "sde", replicates=100, seed=1)
    share = stats.poisson.pmf(np.arange(6), 3)
    assert_moments(paths[names[:6]], 1e6 * share, 1e6 * share * (1 - share))


@pytest.mark.parametrize("mean", [0.3, 11.9, 12, 400, 99_999, 1e5, 1e13])
def test_poisson_numbers(mean):
    drawn = draw_poisson(mean, np.array([123456789, 987654321], np.uint64), 200_000)
    edges = np.unique(mean + mean**0.5 * np.linspace(-3, 4, 25)).clip(0) // 1 + 0.5
    edges = np.unique(edges)
    exact = stats.poisson.cdf(edges, mean) if mean < 1e9 else stats.norm.cdf(edges, mean, mean**0.5)
    seen = np.bincount(np.searchsorted(edges, drawn), minlength=len(edges) + 1)
    assert stats.chisquare(seen, len(drawn) * np.diff([0, *exact, 1])).pvalue > 1e-4
    assert (drawn == drawn.round()).all()


@numba.njit
def draw_poisson(mean, streams, count):
    drawn = np.empty(count)
    for i in range(count):
        drawn[i] = poisson(mean, streams)
    return drawn


class TestTauLeaping:
    def test_one_gene_beside_a_billion_molecules(self, make):
        model = textbook.single_gene(make, made=3e9)
        paths = ms.simulate(model, None, [300], "tau_leap", replicates=400, seed=1)
        assert set(paths["H"]) == {0, 1} and paths["P"].dtype == np.int64 and paths["P"].min() >= 0
        assert_moments(paths["P"], 1e9, 1e9 + 2e18 / 1.03)

    @pytest.mark.parametrize("count", [30, 1e4, 1e12])
    def test_decay_keeps_to_its_stated_bias_and_ends_at_zero(self, count, make):
        paths = ms.simulate(
            textbook.decay(make, count), None, [1, 50], "tau_leap", replicates=2000, seed=1
        )
        left, none = by_replicate(paths, "A").T
        variance = count / np.e * (1 - 1 / np.e)
        allowed = (sigmas(3) / 2000**0.5 + 0.03) * variance**0.5 + paths.attrs[
            "bias_of_peak"
        ] * count
        assert abs(left.mean() - count / np.e) < allowed and not none.any()
        assert left.var() == pytest.approx(variance, rel=sigmas(3) * (2 / 2000) ** 0.5)

    def test_a_constant_removal_stops_at_zero(self, make):
        model = make("X, Y", law("3 X -> Y", 1e6), initial="{X: 1000001}")
        paths = ms.simulate(model, None, np.linspace(0, 1, 50), "tau_leap", replicates=50, seed=1)
        assert (paths["X"] + 3 * paths["Y"] == 1000001).all() and paths["X"].min() == 2

    def test_a_steady_state_at_rest_has_the_right_spread(self, make):
        frame = ms.stationary(
            immigration(make, 1e4), None, "tau_leap", seed=1, replicates=32, duration=600
        )
        assert moments(frame, "X") == pytest.approx([1e4, 1e4], rel=0.03)

    def test_a_passage_is_not_leapt_over(self, make):
        model, goal = make("X", law("0 -> X", 4e4), "X -> 0 @ 1", initial="{X: 4e4}"), "X >= 40300"
        result = ms.first_passage(model, until=goal, method="tau_leap", seed=1, replicates=4000)
        exact = ms.first_passage(model, until=goal).mean
        assert abs(result.mean - exact) < sigmas() * result.stderr

    def test_an_orbit_keeps_its_invariant(self, make):
        paths = ms.simulate(textbook.predator_and_prey(make), 10**9, [100], "tau_leap", seed=1)
        x, y = paths["X"] / 1e9, paths["Y"] / 1e9
        assert (x - np.log(x) + y - np.log(y)).item() == pytest.approx(1.5 + np.log(2), abs=2e-3)

    def test_threads_do_not_change_a_bit(self):
        one, two = (
            ms.simulate("ternary", 10**6, [5, 50], "tau_leap", replicates=20, seed=1, threads=n)
            for n in (1, 2)
        )
        pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize(("burst", "rate"), [(10, 15), (50, 12)])
def test_bursts_that_fire_singly_balance_a_decay_that_leaps(burst, rate, make):
    model = make("A", "A -> 0 @ 1", law(f"0 -> {burst} A", rate), initial="{A: 30}")
    mean, variance = moments(ms.stationary(model, None, "tau_leap", seed=1), "A")
    # 128 runs of 300 relaxation times leave a standard error of 0.7% of the spread.
    assert mean == pytest.approx(burst * rate, abs=0.03 * variance**0.5)
    assert variance == pytest.approx(burst * rate * (burst + 1) / 2, rel=0.04)
