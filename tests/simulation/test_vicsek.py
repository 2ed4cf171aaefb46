from itertools import islice

import mesoscopic as ms
import numpy as np
import pytest
import twins
from mesoscopic.simulation.vicsek.run import VicsekRun
from support import reference, sigmas


def splitmix(state):
    """SplitMix64 in plain integers, one word after another."""
    while True:
        z = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31
        state = (state + 0x9E3779B97F4A7C15) % 2**64


@pytest.mark.parametrize(
    ("size", "box", "speed", "radius"),
    [
        (300, 7, 0.03, 1),
        (200, 3, 0.3, 1),
        (60, 2.9, 0.03, 1),
        (40, 1.5, 0.03, 1),
        (20, 0.4, 1.3, 1),
        (50, 300, 2, 9),
        (500, 4.2, 0.1, 0.5),
        (1, 5, 0.03, 1),
        (30, 5, 0.03, 0),
        (9, 3.01, 0.4, 1),
        (17, 4.5, 0.7, 1),
        (400, 12.3, 0.2, 1),
    ],
)
def test_steps_match_the_all_pairs_twin(size, box, speed, radius):
    run = VicsekRun(size, box, 2.0, speed, radius, seed=1)
    words = splitmix(int(run.key))
    for _ in range(20):
        uniforms = np.array(list(islice(words, size)), dtype=float) / 2**64
        positions, headings = twins.vicsek_step(*run.particles(), box, 2.0, speed, radius, uniforms)
        order = run.advance(1)
        np.testing.assert_allclose(run.particles()[0], positions, atol=1e-10)
        np.testing.assert_allclose(
            np.exp(1j * run.particles()[1]), np.exp(1j * headings), atol=1e-10
        )
        assert order[0] == pytest.approx(abs(np.exp(1j * headings).mean()))


@pytest.mark.slow
def test_reference_orders():
    for row in reference("vicsek"):
        runs = [
            ms.vicsek(row["N"], row["box"], row["noise"], steps=12_000, seed=seed)
            .order[2000:]
            .mean()
            for seed in range(12)
        ]
        # The reference is the mean of 4 such runs, and this of 12.
        stderr = max(np.std(runs, ddof=1), 2 * row["stderr"]) * np.sqrt(1 / 4 + 1 / 12)
        assert abs(np.mean(runs) - row["order"]) < sigmas(6) * stderr


def test_seeds_and_shapes():
    first = ms.vicsek(100, 5.0, 2.0, steps=50)
    assert (first.order.shape, first.positions.shape, first.headings.shape) == (
        (50,),
        (100, 2),
        (100,),
    )
    assert (ms.vicsek(100, 5.0, 2.0, steps=80, seed=first.seed).order[:50] == first.order).all()


@pytest.mark.parametrize(
    "options",
    [{"size": 0}, {"size": 1e9}, {"box": 0}, {"noise": -1}, {"speed": np.nan}, {"steps": 1.5}],
)
def test_bad_arguments(options):
    with pytest.raises(ms.InputError, match=next(iter(options))):
        ms.vicsek(**{"size": 10, "box": 5, "noise": 1} | options)


def test_replicates_never_share_their_noise():
    """Two lone particles that start alike would otherwise turn alike."""
    runs = [VicsekRun(1, 5, 2.0, 0.03, 1, 1, replicate, aligned=True) for replicate in range(300)]
    for run in runs:
        run.advance(1)
    assert len({run.particles()[1][0] for run in runs}) == len(runs)
