import numpy as np
import pytest
from mesoscopic.model import expression as ex
from mesoscopic.model.parser import parse
from mesoscopic.model.reactions import TIME
from mesoscopic.model.system import prepare
from mesoscopic.theory.numeric.schedule import bounds, pieces
from textbook import law

FORMULAS = [
    "sin(3 * time) * cos(time - 1) - tan(time / 2)",
    "(time - 2)^2 - (time - 1)^3 + (time - 3)^-1 + (1 + time)^-0.5 + 0.5^time + (1 + time)^time",
    "abs(time - 2) / (cosh(time - 1) + sqrt(time)) + log(time + 1) * sinh(1 - time)",
    "if(time - 2 * floor(time / 2) < 0.5 or not time <= 4.5, exp(-time), -ceil(time))",
    "min(time, 2, 5 - time) * max(atan(time - 3), tanh(-time)) + (time == 1) - (time != 2)",
    "asin(sin(time) / 2) * acos(1 / (1 + time)) + (time > 1 and time >= k) / (time - k)",
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_bounds_hold_every_value_and_close_in(formula):
    expr, random = ex.substitute(parse(formula), {"time": TIME}), np.random.default_rng(1)
    starts, lengths = random.uniform(0, 5, 2000), 10 ** random.uniform(-8, 0.5, 2000)
    (low,), (high,) = bounds([expr], {"k": 2.5}, starts, starts + lengths)
    values = ex.evaluate(expr, {"k": 2.5, TIME: starts + lengths * np.linspace(0, 1, 101)[:, None]})
    slack = 1e-12 * (1 + np.abs(values))
    assert (values >= low - slack).all() and (values <= high + slack).all()
    assert np.median((high - low)[lengths < 1e-6]) < 1e-4


def cuts(make, rate, end):
    return pieces(prepare(make("A", law("0 -> A", rate), initial="{A: 0}"), None), end)


def test_jumps_are_found_to_the_last_digit(make):
    pulse = cuts(make, "if(time >= 5 and time < 5.000001, 1e6, 1)", 100)
    assert pulse == pytest.approx([0, 5, 5.000001, 100], rel=1e-15)
    days = cuts(make, "time - 24 * floor(time / 24) < 9", 50)
    assert days == pytest.approx([0, 9, 24, 33, 48, 50], rel=1e-15)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("1 + 1e5 * exp(-((time - 37.3) / 1e-5)^2)", 100 + np.sqrt(np.pi)),
        ("1 + sin(time)", 101 - np.cos(100)),
        ("time / (time + 1)", 100 - np.log(101)),
        ("max(0, 1e3 - 1e6 * abs(time - 3))", 1),
    ],
)
def test_gauss_quadrature_on_the_pieces_misses_nothing(rate, integral, make):
    edges, (nodes, weights) = cuts(make, rate, 100), np.polynomial.legendre.leggauss(12)
    half = np.diff(edges) / 2
    values = ex.evaluate(parse(rate), {"time": edges[:-1] + half * (1 + nodes[:, None])})
    assert weights @ values @ half == pytest.approx(integral, rel=1e-4) and len(edges) < 400
