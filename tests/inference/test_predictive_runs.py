"""A fit's predictive runs start where and when the data do. Decay has a binomial law."""

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from mesoscopic.inference.checks.long_run import RUNS
from mesoscopic.inference.predictive import simulated
from mesoscopic.inference.series.stretches import unbroken
from mesoscopic.model.system import prepare
from scipy import stats
from support import assert_moments, sigmas

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def decay(make):
    return make("A", "A -> 0 @ k", parameters="{k: 1}", initial="{A: 12}")


def trials(starts, begins, elapsed, random):
    """Each trial has its own first count and its own first time."""
    parts = []
    for trial, (start, begin) in enumerate(zip(starts, begins, strict=True)):
        counts = (random.exponential(size=start) > elapsed[:, None]).sum(axis=1)
        parts.append(pd.DataFrame({"trial": trial, "time": begin + elapsed, "A": counts}))
    return pd.concat(parts, ignore_index=True)


def test_each_stretch_is_simulated_from_its_own_first_count_and_time(decay):
    starts, elapsed = np.array([12, 5, 9]), np.array([0, 0.2, 0.7])
    random = np.random.default_rng(1)
    samples = unbroken(trials(starts, [0, 3, 0.5], elapsed, random), ["A"])
    runs = simulated(prepare(decay, None), samples, starts[:, None], ["A"], "ssa", 500, random)
    left = stats.binom(starts[:, None], np.exp(-elapsed))
    assert_moments(runs.reshape(500, 3, 3), left.mean(), left.var())


def test_a_fit_s_law_pools_runs_from_every_first_sample(decay):
    starts, elapsed = np.tile([12, 5, 9], 4), np.array([0, 0.2, 0.7])
    series = trials(starts, np.arange(len(starts)) / 2, elapsed, np.random.default_rng(1))
    law = ms.fit(decay, series, free=[]).law
    counts = law["value"].round().to_numpy()[:, None, None]
    expected = stats.binom.pmf(counts, starts[:, None], np.exp(-elapsed)).mean(axis=(1, 2))
    # A stretch adds a share between 0 and 1, so its variance is at most that of a coin.
    errors = np.sqrt(expected * (1 - expected) / (RUNS * len(starts)))
    assert expected.sum() > 0.99
    assert (abs(law["model"] - expected) < sigmas(len(law)) * errors).all()


def test_only_a_stated_start_is_free_of_measurement_error(decay):
    random, noise, time, count = np.random.default_rng(1), 1.0, 0.1, 60
    measured = random.binomial(12, np.exp(-time), count) + noise * random.standard_normal(count)
    series = pd.DataFrame({"trial": range(count), "time": time, "A": measured})
    # The last bin is left out, as it may be narrower.
    law = ms.fit(decay, series, free=[], noise=noise, initial={"A": 12}).law[:-1]
    width, counts = law["value"][1] - law["value"][0], np.arange(13)
    edges = np.r_[law["value"] - width / 2, law["value"].iloc[-1] + width / 2]
    below = stats.norm.cdf(edges[:, None], counts, noise) @ stats.binom.pmf(
        counts, 12, np.exp(-time)
    )
    # Half of the samples are the start itself, and the other half are measured.
    at_start, later = np.diff(1.0 * (edges > 12)), np.diff(below)
    low, high = stats.binom.interval(1 - 1e-4 / len(law), RUNS * count, later)
    drawn = ((2 * width * law["model"] - at_start) * RUNS * count).round()
    assert at_start.sum() == 1
    assert ((low <= drawn) & (drawn <= high)).all()
