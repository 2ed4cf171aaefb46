"""With no reference solution, a diffusion's indicators are tested on projections of the model."""

import mesoscopic as ms
import pytest
from mesoscopic.validation.policy import Policy
from textbook import law, moments

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
UNAIDED = {"reference_states": (0,), "reference_bursts": 0}
SDE = {"method": "sde", "seed": 1, "validation": Policy(**UNAIDED)}


def may_not_hold(cause):
    return pytest.warns(ms.ResultWarning, match=f"may not hold: {cause}")


def chain(make, mean):
    """Each count has a Poisson distribution."""
    reactions = law("0 -> A", mean), "A -> B @ 1", "B -> C @ 1", "C -> 0 @ 1"
    return make("A, B, C", *reactions, initial="{A: 1}")


def switched(make, pace):
    reactions = law("0 -> A", "100 * G + 300 * H"), "A -> 0 @ 1", f"G <-> H @ {pace}, {pace}"
    return make("A, G, H", *reactions, initial="{A: 200, G: 1, H: 0}")


def test_an_indicator_that_costs_nothing_is_dismissed(make):
    ask = {"model": chain(make, 3), "observables": "C"}
    assert moments(ms.stationary(**ask, **SDE), "C") == pytest.approx([3, 3], rel=0.04)
    with may_not_hold(". has too few copies"):
        ms.stationary(**ask, **SDE | {"validation": Policy(**UNAIDED, projection_states=0)})


def test_one_that_costs_much_stands(make):
    with may_not_hold(". has too few copies"):
        found = ms.stationary(chain(make, 0.3), observables="C", **SDE)
    assert moments(found, "C") != pytest.approx([0.3, 0.3], rel=0.03)


def test_a_slow_switch_shows_in_what_it_drives(make):
    with may_not_hold("[GH] has too few copies"):
        ms.stationary(switched(make, 0.2), observables="A", **SDE)


def test_a_switch_shows_in_the_autocorrelation_of_what_it_drives(make):
    """The gene's own autocorrelation is right, and so says nothing of its product's."""
    switch = law("G -> H", "G * (0.06 + 0.02 * A)"), "H -> G @ 0.03"
    model = make("A, G, H", *switch, law("0 -> A", "2 * H"), "A -> 0 @ 1", initial="{G: 1}")
    with may_not_hold("[GH] has too few copies"):
        found = ms.autocorrelation(model, None, "A", [2.5], replicates=32, **SDE)
    assert ms.autocorrelation(model, None, "A", [2.5])["value"][0] > found["value"][0] + 0.03


def test_a_noisy_simulation_that_hints_at_an_error_does_not_dismiss_it(make):
    reactions = "G <-> H @ 0.11, 2.61", law("0 -> A", "5.18 * H"), "A -> 0 @ 1"
    asked = make("A, G, H", *reactions, initial="{G: 2}"), None, "A", [0, 2.5]
    exact, policy = ms.spectrum(*asked)["power"][1], Policy(reference_states=(0,))
    with pytest.warns(ms.ResultWarning, match="not hold: [GH] has too few copies"):
        found = ms.spectrum(*asked, "sde", seed=1, replicates=32, validation=policy)
    assert found["power"][1] > 1.1 * exact


def test_a_fast_switch_does_no_harm(make):
    found = ms.stationary(switched(make, 20), observables="A", **SDE)
    assert moments(found, "A") == pytest.approx([200, 200 + 100**2 / 41], rel=0.04)


def test_a_passage_that_ends_before_the_pilot_has_moved(make):
    """A and B trade three individuals many times before C lets go of a fourth."""
    reactions = "A <-> B @ 92, 84", "B <-> C @ 0.5, 1.7"
    model = make("A, B, C", *reactions, initial="{A: 3, B: 0, C: 4}")
    with may_not_hold(""):
        ms.first_passage(model, until="A <= 1 or A >= 5", **SDE).survival([0.005])


def test_a_diffusion_stops_at_a_whole_count(make):
    model = chain(make, 50)
    times = [ms.first_passage(model, until=u, **SDE).mean for u in ("B > 30", "B >= 31")]
    assert times[0] == times[1]
