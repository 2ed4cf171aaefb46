"""The SSA's cheaper clock gives the same distributions as a wait drawn for every event."""

import mesoscopic as ms
import numpy as np
import pytest
import twins
from mesoscopic.model.system import prepare
from mesoscopic.simulation.ssa.uniformisation import is_worthwhile
from scipy import linalg, stats
from support import by_replicate

LEAST_P = 1e-4


@pytest.fixture
def counter(make):
    model = make("X", "{reaction: 0 -> X, rate: 1}", initial="{X: 0}")
    assert is_worthwhile(prepare(model, None))
    return model


def assert_law(draws, distribution):
    """A chi-squared test of whole numbers from 0 up, with the rare ones pooled."""
    seen, expected = np.bincount(draws, minlength=len(distribution)), distribution * len(draws)
    common = expected > 10
    seen, expected = ([*x[common], len(draws) - x[common].sum()] for x in (seen, expected))
    assert stats.chisquare(seen, expected).pvalue > LEAST_P


def test_only_a_steady_total_rate_is_uniformised():
    ternary = ms.load_model("ternary")
    assert [is_worthwhile(prepare(ternary, size)) for size in (20, 400)] == [False, True]


def test_counts_are_poisson_within_a_chunk_and_across_many(counter):
    times = [0.5, 11, 29.6, 300]
    counts = by_replicate(ms.simulate(counter, times=times, replicates=200_000, seed=1), "X")
    for gained, span in zip(np.diff(counts, prepend=0).T, np.diff([0, *times]), strict=True):
        assert_law(gained.astype(int), stats.poisson.pmf(np.arange(500), span))


def test_waits_are_exponential_and_independent(counter):
    log = ms.simulate(counter, times=[0, 100_000], every_event=True, seed=1)
    waits = np.diff(log.loc[log["reaction"].notna(), "time"])
    assert stats.kstest(waits, "expon").pvalue > LEAST_P
    assert abs(np.corrcoef(waits[1:], waits[:-1])[0, 1]) < 4 / np.sqrt(len(waits))


def test_a_passage_time_is_a_sum_of_waits(counter):
    times = ms.first_passage(
        counter, until="X >= 45", method="ssa", replicates=50_000, seed=1
    ).times
    assert stats.kstest(times, stats.gamma(45).cdf).pvalue > LEAST_P


def test_the_distribution_is_exact_when_some_chunks_stray():
    size, time = 120, 60
    assert is_worthwhile(prepare(ms.load_model("ternary"), size))
    states, matrix = twins.generator(twins.two_choices(size, 0.05, 0.005, 0.21), (60, 60))
    distribution = np.zeros(size + 1)
    distribution[states[:, 0]] = linalg.expm(matrix * time)[(states[:, 0] == 60).argmax()]
    counts = ms.simulate("ternary", size, [time], replicates=200_000, seed=1)["X1"]
    assert_law(counts.to_numpy(), distribution)
