"""Rates that are no number in some states, or whose slope is infinite at a wall."""

import mesoscopic as ms
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "rate", ["max(1, sqrt(X - 5))", "min(sqrt(X), log(X - 5) + 9)", "max(1, (X - 4) / (X - 4))"]
)
@pytest.mark.parametrize("clock", ["", " * (1 + time)"])
def test_no_argument_of_an_extreme_hides_a_nan(make, rate, clock):
    model = make("X", f'{{reaction: 0 -> X, rate: "{rate}{clock}"}}', initial="{X: 4}")
    with pytest.raises(ms.InputError, match=r"0 -> X.*X = 4"):
        ms.simulate(model, times=[0, 5], seed=1)


def test_an_infinite_slope_repels(make):
    """16 ∛X = X at 64, where the slope is −2/3 and the noise is 128."""
    model = make("X", "{reaction: 0 -> X, rate: 16 * X^(1/3)}", "X -> 0 @ 1", initial="{X: 9}")
    curve = ms.autocorrelation(model, None, "X", [0, 3], "linear_noise", validation=False)
    assert curve["value"].tolist() == pytest.approx([1, np.exp(-2)])
    assert curve.attrs["variance"] == pytest.approx(96)


@pytest.mark.parametrize(("change", "expected"), [("B -> A", "unstable"), ("A -> B", "stable")])
def test_the_sign_of_an_infinite_slope_decides_stability(make, change, expected):
    model = make("A, B", f"{{reaction: {change}, rate: 2 * B * sqrt(A / N)}}", "A -> B @ 1")
    points = ms.derive(model).fixed_points
    assert [one.stability for one in points if one.proportions["A"] == 0] == [expected]
