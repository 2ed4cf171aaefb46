import itertools

import mpmath
import numba
import numpy as np
import pytest
import twins
from mesoscopic.simulation.kernels import primitives, streams
from mesoscopic.simulation.kernels.primitives import exp, log2_of, log_of, split_log, unit_vector
from mesoscopic.simulation.kernels.streams import LANES, draw_normals, next_pair
from scipy import stats
from support import sigmas


@numba.njit
def uniforms(state, count):
    out = np.empty((count, 2, LANES))
    for i in range(count):
        for lane in range(LANES):
            out[i, 0, lane], out[i, 1, lane] = next_pair(state, lane, LANES)
    return out.reshape(-1, LANES)


def lane_states(key=1):
    return streams.replicate_seeds(streams.stream_key(key), range(LANES)).T.flatten()


def worst_error(function, exact, points):
    """In units of the last place of the exact value."""
    compiled = numba.njit(function)
    with mpmath.workdps(40):
        return max(
            abs(compiled(x) - exact(mpmath.mpf(x))) / np.spacing(abs(float(exact(x))))
            for x in points
        )


@pytest.mark.parametrize(("log", "base"), [(log_of, mpmath.e), (log2_of, 2)])
def test_logarithm_is_accurate_everywhere_that_a_uniform_can_fall(log, base):
    random = np.random.default_rng(0).random(5000)
    points = [*random, *2 ** (-53 * random), *(1 - 2 ** (-52 * random - 1)), 2**-53, 0.5, 0.5**0.5]
    assert worst_error(lambda x: log(*split_log(x)), lambda x: mpmath.log(x, base), points) < 4


def test_exponential_is_accurate_and_saturates():
    assert (
        worst_error(lambda x: exp(x), mpmath.exp, np.random.default_rng(0).uniform(-700, 700, 5000))
        < 2
    )
    compiled = numba.njit(lambda x: exp(x))
    np.testing.assert_equal(
        [compiled(x) for x in (-1e9, 0.0, 710.0, np.inf, np.nan)], [0, 1, np.inf, np.inf, np.nan]
    )


def test_unit_vector():
    turns = np.linspace(-0.5, 0.5, 20_001)
    compiled = numba.njit(lambda x: unit_vector(x))
    expected = np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    assert np.abs(np.array([compiled(x) for x in turns]) - expected).max() < 4e-15


def test_the_generator_is_xoroshiro128plusplus():
    # From the state (1, 2) the first word is rotl(3, 17) + 1.
    assert next(twins.xoroshiro(1, 2)) == ((393_217 >> 12) + 0.5) / 2**52
    state = lane_states()
    expected = [
        list(itertools.islice(twins.xoroshiro(*map(int, words)), 200))
        for words in state.reshape(2, -1).T
    ]
    assert (expected == uniforms(state, 100).T).all()


def test_uniforms_are_uniform_and_lanes_independent():
    u = uniforms(lane_states(), 50_000)
    assert u.min() > 0 and u.max() < 1
    assert stats.kstest(u.ravel(), "uniform").pvalue > 1e-4
    pairs = np.histogram2d(u[:-1:2].ravel(), u[1::2].ravel(), 32)[0]
    assert stats.chisquare(pairs.ravel()).pvalue > 1e-4
    lagged = np.hstack([u[1:], u[:-1]])
    correlations = np.corrcoef(lagged.T)[np.triu_indices(2 * LANES, 1)]
    assert np.abs(correlations).max() * np.sqrt(len(lagged)) < sigmas(len(correlations))


def test_no_two_streams_start_alike_and_first_numbers_are_independent():
    seeds = np.vstack(
        [streams.replicate_seeds(streams.stream_key(k), range(100_000)) for k in range(4)]
    )
    assert len(np.unique(seeds)) == seeds.size
    first = np.array([next(twins.xoroshiro(int(a), int(b))) for a, b in seeds[:100_000]])
    assert stats.chisquare(np.histogram2d(first[::2], first[1::2], 16)[0].ravel()).pvalue > 1e-4


def test_normals_have_the_right_body_and_tails():
    noise, state = np.empty(2 * 50_000 * LANES), lane_states(2)
    draw = numba.njit(draw_normals, **primitives.OPTIONS)
    levels, beyond = np.array([1, 2, 3, 4, 4.5, 5]), 0
    for _ in range(10):
        draw(noise, state, 50_000, LANES)
        beyond += np.array([[(noise > z).sum(), (noise < -z).sum()] for z in levels])
    expected = 10 * len(noise) * stats.norm.sf(levels)[:, None]
    assert (np.abs(beyond - expected) < sigmas(beyond.size) * np.sqrt(expected)).all()
    assert stats.kstest(noise[::3], "norm").pvalue > 1e-4
    one, other = noise.reshape(2, -1)
    for power in (1, 2):
        assert np.corrcoef(one**power, other**power)[0, 1] == pytest.approx(
            0, abs=sigmas(2) / np.sqrt(len(one))
        )
