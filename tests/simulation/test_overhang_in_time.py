import mesoscopic as ms
import numpy as np
import pytest
from support import sigmas


def test_paths_go_on_when_one_dies_out(make):
    births = "{reaction: X -> 2 X, rate: X*(1 + 0.1*time)}"
    model = make("X", births, "X -> 0 @ 1", initial="{X: 10}")
    ends = ms.simulate(model, None, [4], "sde", replicates=200, seed=1, validation=False)["X"]
    assert ends.min() < 0.5
    assert abs(ends.mean() - 10 * np.exp(0.8)) < sigmas() * ends.sem()


def test_paths_go_on_at_a_carrying_capacity(make):
    births = "{reaction: X -> 2 X, rate: X*(1 - X/100)*(1 + 0.1*time)}"
    model = make("X", births, initial="{X: 50}")
    ends = ms.simulate(model, None, [20], "sde", replicates=50, seed=1, validation=False)["X"]
    assert ends.tolist() == pytest.approx([100] * 50, abs=1)


def test_a_rate_that_really_turns_negative_is_still_refused(make):
    model = make("X", "{reaction: X -> 2 X, rate: X*(1 - time)}", initial="{X: 100}")
    with pytest.raises(ms.InputError, match="must be finite and not negative"):
        ms.simulate(model, None, [4], "sde", seed=1)
