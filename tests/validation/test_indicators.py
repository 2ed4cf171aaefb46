"""Error indicators and compared quantities, against values worked out by hand."""

import math

import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.model.system import prepare
from mesoscopic.problems.options import Options
from mesoscopic.problems.transient import Transient
from mesoscopic.solve import solve
from mesoscopic.validation.indicators import in_paths
from mesoscopic.validation.policy import Policy
from scipy import stats
from textbook import law


def error_of(cause, model, counts, policy):
    """From runs that each stay at one count."""
    states = np.tile(np.array(counts, float)[:, None, None], (1, 2, 1))
    found = in_paths(prepare(model, None), states, np.array([True]), policy)
    (error,) = (indicator.error for indicator in found if cause in indicator.cause)
    return error


def test_an_overhang_counts_beside_the_spread(make):
    model = make("A", law("0 -> A", 3), "A -> 0 @ 1", initial="{A: 3}")
    policy = Policy(overhang_weight=1, near_zero_weight=0)
    assert error_of("too few copies", model, [-2, 6], policy) == pytest.approx((2 / 2) / 4)


def test_a_diffusion_misjudges_the_extinction_of_two_copies(make):
    """With births at 3 and deaths at 1, each copy's line dies out with probability 1/3."""
    model = make("A", "A -> 2 A @ 3", "A -> 0 @ 1", initial="{A: 2}")
    found = error_of("multiplies", model, [2, 0], Policy(extinction_weight=1))
    assert found == pytest.approx((math.exp(-2 * 2 * (3 - 1) / (3 + 1)) - 1 / 9) / 2)


def test_the_cumulative_probabilities_that_a_warning_quotes(make):
    model = make("A", law("0 -> A", 9), "A -> 0 @ 1", initial="{A: 0}")
    problem = Transient(prepare(model, None), np.array([1.0]))
    data = solve(problem, "master", Options(), Policy()).data
    quoted = [each for each in problem.estimates(data, data) if "<=" in each.name]
    counts = [int(each.name.split()[-1]) for each in quoted]
    exact = stats.poisson.cdf(counts, 9 * (1 - math.exp(-1)))
    assert len(quoted) > 2 and [each.value for each in quoted] == pytest.approx(exact)


@pytest.mark.filterwarnings("error")
def test_a_network_need_not_have_the_basins_of_the_mean_field():
    """A ring never orders, so runs that start in the basins all leave them."""
    model = ms.load_model("ternary").with_parameters({"s": 0.05, "h": 1})
    found = ms.stationary(model, 300, "ssa", network="ring", seed=1)
    assert found["probability"] @ found["m"].abs() < 0.3
    with pytest.warns(ms.ResultWarning, match="no run visited the basin"):
        ms.stationary(model, 300, "ssa", network="complete", seed=1, replicates=1)


def test_paths_are_checked_for_five_relaxation_times_however_short_the_step(make):
    """The bursts matter only once the first counts have decayed, long after 2,000 such steps."""
    model = make("A", "A -> 0 @ 0.01", law("0 -> 40 A", 0.003), initial="{A: 3000}")
    with pytest.warns(ms.ResultWarning, match="does not hold"):
        ms.simulate(model, None, [500], "sde", dt=0.05, seed=1)
