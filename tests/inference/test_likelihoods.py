"""Each likelihood against a plain one made of dense matrix exponentials."""

from itertools import pairwise

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from mesoscopic.inference.likelihoods.master import Master, likelihoods
from mesoscopic.inference.likelihoods.transitions import Transitions
from mesoscopic.inference.optimisation import LogLikelihood
from mesoscopic.inference.recording import recordings
from mesoscopic.inference.series.stretches import unbroken
from scipy import linalg, stats

N, RATES = 12, {"s": 0.05, "c": 1.0, "h": 0.3}
M = np.linspace(-1, 1, N + 1)
pytestmark = pytest.mark.filterwarnings("ignore::mesoscopic.ResultWarning")


def generator(s, c, h):
    x = np.arange(N + 1) / N
    up = N * (1 - x) * (s + c * x + h * x**2)
    matrix = np.diag(up[:-1], 1) + np.diag(up[:-1][::-1], -1)
    return matrix - np.diag(matrix.sum(axis=1))


def plain_filter(rates, times, readings):
    """The log likelihood given the first reading, from the stationary distribution."""
    matrix = generator(*rates)
    law, total = np.abs(linalg.null_space(matrix.T)[:, 0]) * readings[0], 0.0
    for interval, reading in zip(np.diff(times), readings[1:], strict=True):
        law = law / law.sum() @ linalg.expm(matrix * interval) * reading
        total += np.log(law.sum())
    return total


@pytest.fixture
def model(make):
    pairs = ["X1 <-> X2 @ s, s", "X1 + X2 -> 2 X1 @ c", "X1 + X2 -> 2 X2 @ c"]
    triples = ["2 X1 + X2 -> 3 X1 @ h", "X1 + 2 X2 -> 3 X2 @ h"]
    observables = "{m: (X1 - X2) / N, order: abs(m)}"
    return make("X1, X2", *pairs, *triples, parameters=RATES, observables=observables)


@pytest.mark.parametrize("is_dense", [True, False])
@pytest.mark.parametrize("recorded", ["m", "order", "noisy"])
def test_the_exact_likelihood_and_its_gradient(model, recorded, is_dense, monkeypatch):
    def chosen(self, jumps):
        return Transitions(jumps, self.intervals, self.matched.reach) if is_dense else None

    monkeypatch.setattr(Master, "dense_transitions", chosen)
    random = np.random.default_rng(1)
    times = random.choice([0.1, 0.7, 9.0], 40).cumsum()
    series, column = ms.simulate(model, N, times, seed=1), "order" if recorded == "order" else "m"
    names, at = list(RATES), np.array([0.08, 0.7, 0.0])
    if recorded == "noisy":
        series["m"] += 0.1 * random.normal(size=len(series))
        names, at = [*names, "noise_m"], np.append(at, 0.12)
    values = series[column].to_numpy()[:, None]

    def expected(at):
        if recorded == "noisy":
            return plain_filter(at[:3], times, stats.norm.pdf(values, M, at[3]))
        return plain_filter(at, times, np.isclose(values, np.abs(M) if column == "order" else M))

    noisy = ["m"] * (recorded == "noisy")
    (recording,) = recordings(model, unbroken(series, [column]), N, None, noisy)
    parts = likelihoods(recording, dict(zip(names, at, strict=True)))
    likelihood = LogLikelihood(parts, names, np.zeros(len(at)), np.full(len(at), np.inf), {})
    value, gradient = likelihood.with_gradient(at, np.full(len(at), 0.1))
    slopes = [(expected(at + step) - expected(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))]
    assert value == pytest.approx(expected(at), abs=1e-6)
    assert gradient == pytest.approx(slopes, rel=1e-4, abs=1e-4)


def test_gaps_and_trials_break_a_series(model):
    series = ms.simulate(model, N, np.arange(30.0), replicates=2, seed=2)
    series.loc[10, "m"] = np.nan
    stretches = series[:10], series[11:30], series[30:]
    expected = sum(
        plain_filter(RATES.values(), rows["time"], np.isclose(rows[["m"]], M)) for rows in stretches
    )
    found = ms.fit(model, series[["replicate", "time", "m"]], N, free=[])
    assert found.log_likelihood == pytest.approx(expected, abs=1e-8)
    assert found.attrs["stretches"] == 3


def test_a_wild_jump_has_its_own_small_probability(make):
    decay = make("A", "A -> 0 @ k", parameters="{k: 0.01}", initial="{A: 60}")
    found = ms.fit(decay, pd.DataFrame({"time": [0, 1], "A": [60, 20]}), free=[])
    assert found.log_likelihood == pytest.approx(stats.binom.logpmf(20, 60, np.exp(-0.01)))


def test_an_open_model_is_not_cut_short(make):
    """What survives is binomial, and what arrives is Poisson."""
    model = make("A", "0 -> A @ a", "A -> 0 @ d", parameters="{a: 3, d: 0.5}")
    counts, stays = np.array([2, 9, 4, 0, 7, 5]), np.exp(-0.5 * 1.5)
    chances = [
        stats.binom.pmf(kept := np.arange(x + 1), x, stays)
        @ stats.poisson.pmf(y - kept, 6 - 6 * stays)
        for x, y in pairwise(counts)
    ]
    found = ms.fit(model, pd.DataFrame({"time": 1.5 * np.arange(6), "A": counts}), 1, free=[])
    assert found.log_likelihood == pytest.approx(np.log(chances).sum(), abs=0.005)


def test_a_known_start_is_carried_to_the_first_sample(model):
    series = pd.DataFrame({"time": [0.5, 1.5], "X1": [7.2, 9.9]})
    readings = stats.norm.pdf(series[["X1"]], np.arange(N + 1), 2.0)
    matrix = generator(**RATES)
    law = linalg.expm(0.5 * matrix)[2] * readings[0]
    expected = np.log(law @ linalg.expm(matrix) @ readings[1])
    found = ms.fit(model, series, N, free=[], noise=2.0, initial={"X1": 2})
    assert found.log_likelihood == pytest.approx(expected, abs=1e-8)


def test_the_diffusion_has_the_exact_moments_of_copying():
    size, s, c, interval = 40, 0.1, 1.0, 4.0
    m = np.random.default_rng(3).uniform(-0.6, 0.6, 30)
    mean, settled = m[:-1] * np.exp(-2 * s * interval), (c + 2 * s) / (c + 2 * s * size)
    square = settled + (m[:-1] ** 2 - settled) * np.exp(-(4 * s + 2 * c / size) * interval)
    expected = stats.norm.logpdf(m[1:], mean, np.sqrt(square - mean**2)).sum()
    model = ms.load_model("pairwise").with_parameters({"s": s, "c": c})
    series = pd.DataFrame({"time": interval * np.arange(30), "m": m})
    found = ms.fit(model, series, size, free=[], method="diffusion")
    assert found.log_likelihood == pytest.approx(expected, abs=0.01)


def test_the_linear_noise_filter_against_the_joint_normal_distribution(make):
    """In a steady linear system the samples of one species are one normal vector."""
    reactions = "0 -> M @ 1", "M -> 0 @ 1", "M -> M + P @ 4", "P -> 0 @ 0.5"
    size, times, error = 10**6, 20 + np.arange(25.0), 3000.0
    model = make("M, P", *reactions, initial="{M: N, P: 8 * N}")
    drift, noise = np.array([[-1, 0], [4, -0.5]]), size * np.diag([2.0, 8.0])
    spread = linalg.solve_continuous_lyapunov(drift, -noise)
    covariance = linalg.toeplitz([(linalg.expm(drift * k) @ spread)[1, 1] for k in range(25)])
    law = stats.multivariate_normal(np.full(25, 8.0 * size), covariance + error**2 * np.eye(25))
    counts = law.rvs(random_state=4)
    series = pd.DataFrame({"time": times, "P": counts})
    found = ms.fit(model, series, size, [], "linear_noise", noise=error, initial={"M": "N"})
    assert found.log_likelihood == pytest.approx(law.logpdf(counts), abs=0.03)


@pytest.mark.parametrize("method", ["diffusion", "linear_noise"])
def test_normal_steps_over_uneven_intervals(method, make):
    """Of those present a binomial number stay, and a Poisson number arrive."""
    model = make("X", "0 -> X @ 1", "X -> 0 @ 1")
    times, x = np.array([0, 0.1, 1.1, 1.4, 4, 4.5]), np.array([150, 143, 120, 110, 95, 101])
    staying = np.exp(-np.diff(times))
    arrived = 100 * (1 - staying)
    mean, variance = x[:-1] * staying + arrived, x[:-1] * staying * (1 - staying) + arrived
    found = ms.fit(model, pd.DataFrame({"time": times, "X": x}), 100, [], method)
    exact = stats.norm.logpdf(x[1:], mean, np.sqrt(variance)).sum()
    assert found.log_likelihood == pytest.approx(exact, abs=0.01)


def test_an_observable_rounded_in_the_file_still_names_its_state():
    series = pd.DataFrame({"time": np.arange(8), "m": M[[6, 7, 8, 7, 5, 4, 5, 7]]})
    whole, rounded = (ms.fit("ternary", each, N, []) for each in (series, series.round(2)))
    assert rounded.log_likelihood == pytest.approx(whole.log_likelihood)
