"""The linear noise approximation: Gaussian fluctuations about a fixed point, at any size."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mesoscopic.methods.method import AnyProblem, Cheaper, Method
from mesoscopic.problems import questions as q
from mesoscopic.validation.solution import Controls, Solution

if TYPE_CHECKING:
    from mesoscopic.problems.fluctuations import Fluctuation
    from mesoscopic.problems.stationary import Stationary


def _has_one_stable_point(problem: AnyProblem) -> bool:
    from mesoscopic.theory.numeric.basins import stable_states

    states = stable_states(problem.system)
    return len(states) == 1 and bool(problem.system.reaction_rates(states).any())


LINEAR_NOISE = Method(
    name="linear_noise",
    applies_to="Small fluctuations about a stable fixed point",
    strengths=("any_size", "local", "quasi"),
    cheaper=Cheaper("Fewer species, lags or frequencies cost less."),
    past_limits="simulator",
    is_promising=_has_one_stable_point,
)


@LINEAR_NOISE.solves(q.STATIONARY)
def _stationary(problem: Stationary, options: Controls) -> Solution[Any]:
    import numpy as np

    from mesoscopic.model.expression import names
    from mesoscopic.theory.numeric import absorption, gaussian
    from mesoscopic.theory.numeric.mean_field.linear_noise import stationary_moments

    system, found, binned = problem.system, [], dict[str, int]()
    if not problem.quasi and (corner := absorption.absorbing_corner(system)) is not None:
        raise absorption.absorbed(system, corner)
    mean, covariance, error = stationary_moments(system)
    for view in problem.views:
        kept = np.flatnonzero(np.isin(system.model.species, list(names(*view))))
        normal = gaussian.on_lattice(system, mean, covariance, kept)
        found += replace(problem, only=[view]).viewed(normal.states, normal.probability)
        binned |= {} if normal.binned_from is None else {"binned_from": normal.binned_from}
    return _within(error, Solution(found, binned), options)


@LINEAR_NOISE.solves(q.AUTOCORRELATION, q.SPECTRUM)
def _fluctuation(problem: Fluctuation, options: Controls) -> Solution[Any]:
    from mesoscopic.problems.problem import Curve
    from mesoscopic.theory.numeric.absorption import absorbing_corner
    from mesoscopic.theory.numeric.mean_field import linear_noise

    curve = linear_noise.power if problem.question == q.SPECTRUM else linear_noise.autocorrelation
    values, variance, error = curve(problem.system, problem.observable, problem.points)
    settings = {"variance": variance, "quasi": absorbing_corner(problem.system) is not None}
    return _within(error, Solution(Curve.exact(values), settings), options)


def _within(error: float, solution: Solution[Any], options: Controls) -> Solution[Any]:
    """`error` is from the next order of the expansion."""
    from mesoscopic.problems.result import Approximation, Indicator

    effect = f"about {error:.0%}" if error < 1 else "as large as the result"
    approximation = Approximation(
        "the linear noise approximation",
        options.policy.linear_noise_bias,
        [Indicator(error, f"the fluctuations are so large that the next order is {effect}")],
        needs_reference=not error < options.policy.linear_noise_suspect,
        recorded_as="error_estimate",
        likely_error=float(error),
    )
    return replace(solution, approximation=approximation)
