"""Rates that depend on time, and events, by the two solvers."""

import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.theory.numeric.evolution.generator import Generator
from mesoscopic.theory.numeric.mean_field import events
from sbml_builder import build, reversible
from scipy import integrate, special, stats

pytestmark = pytest.mark.filterwarnings("error")
TIMES = np.array([0, 0.7, 3, 3.5, 12])
LATER = np.exp(3 - TIMES)
# An inflow, and the mean that it gives where each individual leaves at rate one.
INFLOWS = {
    "5 * (1 + sin(time))": 5 - 2.5 * np.exp(-TIMES) + 2.5 * (np.sin(TIMES) - np.cos(TIMES)),
    "if(time > 3, 8, 0)": 8 * (1 - LATER).clip(0),
    "if(3 <= time < 3 + 1e-6, 1e7, 0)": 1e7 * np.expm1(1e-6) * LATER * (TIMES > 3),
    "1e4 * exp(-((time - 3) / 1e-3)^2)": (
        5 * np.sqrt(np.pi) * np.exp(2.5e-7) * LATER * special.erfc((3 - TIMES) / 1e-3 + 5e-4)
    ),
}


def fed(make, inflow, **sections):
    inflow = f"{{reaction: 0 -> X, rate: '{inflow}'}}"
    return make("X", inflow, "X -> 0 @ 1", initial="{X: 0}", **sections)


def assert_within_bound(laws, name, exact):
    errors = (laws["probability"] - exact(laws[name], laws["time"])).abs().groupby(laws["time"])
    assert errors.sum().max() <= laws.attrs["error_bound"] + 2e-9 < 1e-7


@pytest.mark.parametrize("inflow", INFLOWS)
def test_the_mean_field_follows_an_inflow(inflow, make):
    model = fed(make, inflow, observables="{late: X * time}")
    path = ms.simulate(model, None, TIMES, "mean_field")
    np.testing.assert_allclose(path["X"], INFLOWS[inflow], rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(path["late"], path["X"] * TIMES)


@pytest.mark.parametrize("inflow", INFLOWS)
def test_the_law_under_an_inflow_is_poisson(inflow, make):
    laws = ms.transient(fed(make, inflow), None, TIMES)
    assert_within_bound(
        laws, "X", lambda x, time: stats.poisson.pmf(x, np.interp(time, TIMES, INFLOWS[inflow]))
    )


def test_a_stiff_switch_under_a_daily_cycle(make):
    """The chance of being on lags 0.5 + 0.4 sin t by about 1 / k."""
    k = 1e6
    reactions = (
        f"Off -> On @ {k} * (0.5 + 0.4 * sin(time))",
        f"On -> Off @ {k} * (0.5 - 0.4 * sin(time))",
    )
    laws = ms.transient(make("Off, On", *reactions), 40, TIMES[1:])

    def exact(on, time):
        return stats.binom.pmf(
            on, 40, 0.5 + 0.4 * k * (k * np.sin(time) - np.cos(time)) / (k**2 + 1)
        )

    errors = (laws["probability"] - exact(laws["On"], laws["time"])).abs().groupby(laws["time"])
    assert errors.sum().max() <= laws.attrs["error_bound"] < 1e-6


def test_time_and_counts_that_do_not_separate(make):
    rate = "{reaction: A -> B, rate: A / (1 + B * time)}"
    laws = ms.transient(make("A, B", rate, initial="{A: N}"), 6, [4])

    def flow(time, law):
        out = law * np.arange(7) / (1 + (6 - np.arange(7)) * time)
        return np.append(out[1:], 0) - out

    exact = integrate.solve_ivp(flow, (0, 4), np.eye(7)[6], "DOP853", rtol=1e-13, atol=1e-15).y[
        :, -1
    ]
    assert_within_bound(laws, "A", lambda a, time: exact[a])


def test_steps_with_no_factorisation(make, monkeypatch):
    monkeypatch.setattr(Generator, "factoring_cost", np.inf)
    test_the_law_under_an_inflow_is_poisson("5 * (1 + sin(time))", make)


def test_a_rate_that_turns_negative_is_named(make):
    with pytest.raises(ms.InputError, match=r"0 -> X has rate -.* at time 3\.\d"):
        ms.transient(fed(make, "sin(time)"), None, [5])


@pytest.mark.parametrize("ask", [ms.stationary, lambda m: ms.first_passage(m, until="X > 3")])
def test_questions_that_need_constant_rates_say_so(ask, make):
    with pytest.raises(ms.InputError, match=r"0 -> X depends on time.*needs constant rates"):
        ask(fed(make, "1 + sin(time)"))


@pytest.fixture
def follow(tmp_path):
    def run(times, *args, size=None, **options):
        return ms.simulate(build(tmp_path / "m.xml", *args, **options), size, times, "mean_field")

    return run


def test_a_cell_that_divides_at_a_threshold(follow):
    times, growth = np.linspace(0, 5, 12), [({}, {"X": 1}, "X")]
    path = follow(times, {"X": 0.5}, growth, events=[("X > 1", {"X": "X / 2"})], size=7)
    np.testing.assert_allclose(path["X"], 3.5 * np.exp(times % np.log(2)), rtol=1e-7)


@pytest.mark.parametrize(
    ("trigger", "firings"),
    [
        ("time > 3 && time < 3.000001", 1),
        ("time == 3.3", 1),
        ("sin(time) > 0.9999", 16),
        ("time - 7 * floor(time / 7) > 6.999", 14),
    ],
)
def test_no_brief_trigger_is_stepped_over(trigger, firings, follow):
    assert follow([100], {"X": 0}, [], events=[(trigger, {"X": "X + 1"})])["X"].item() == firings


def test_an_event_moves_a_pulse(follow):
    pulse = [({}, {"X": 1}, "piecewise(1000, time > due && time < due + 0.001, 0)")]
    path = follow([50], {"X": 0}, pulse, {"due": 1}, events=[("time > 2", {"due": "time + 30"})])
    assert path["X"].item() == pytest.approx(2)


def test_an_event_with_no_end(follow, monkeypatch):
    monkeypatch.setattr(events, "LONGEST_CASCADE", 50)
    with pytest.raises(ms.InputError, match="event 1 fires without end"):
        follow([5], {"X": 0}, [({}, {"X": 1}, "1")], events=[("X > 1", {"X": "1"})])


def test_sbml_runs_as_it_is_written(follow):
    """With a net rate that has no split, and a fractional step."""
    reactions = [({"A": 1}, {"B": 0.5}, "(A - 2 * B)^3")]
    path = follow([3], {"A": 0, "B": 0.5}, reactions, edit=reversible)
    assert path["A"].item() == pytest.approx((1 - 13**-0.5) / 2)
    with pytest.warns(ms.ResultWarning, match="take A below zero"):
        assert follow([3], {"A": 1}, [({"A": 1}, {}, "1")])["A"].item() == pytest.approx(-2)
