import numpy as np
import pytest
from mesoscopic.validation.mixing import mixing
from scipy import signal


def autoregressive(memory, runs=64, draws=2000):
    shocks = np.random.default_rng(1).standard_normal((runs, 2 * draws))
    return signal.lfilter([1], [1, -memory], shocks)[:, draws:]


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_the_effective_sample_size_of_an_autoregressive_process(memory):
    draws = autoregressive(memory)
    expected = draws.size * (1 - memory) / (1 + memory)
    assert mixing(draws).effective_samples == pytest.approx(expected, rel=0.1)
    assert mixing(draws).r_hat < 1.015


def test_r_hat_is_the_spread_between_runs_whatever_the_scale():
    draws = autoregressive(0) + np.random.default_rng(2).standard_normal((64, 1))
    assert mixing(draws).r_hat == pytest.approx(np.sqrt(1 + draws.mean(axis=1).var()), rel=0.02)
    assert mixing(np.exp(5 * draws)).r_hat == pytest.approx(mixing(draws).r_hat, rel=0.02)


def test_runs_that_differ_only_in_spread_or_by_a_trend():
    draws = autoregressive(0)
    assert mixing(draws * np.resize([1, 4], (64, 1))).r_hat > 1.1
    assert mixing(draws + np.linspace(0, 3, 2000)).r_hat > 1.1
