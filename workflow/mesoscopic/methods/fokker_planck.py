"""The Fokker-Planck equation by quadrature: an approximation for large counts, in one variable.

It takes its range of states from the exact solution, which then serves as the reference.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import LimitError, MethodError
from mesoscopic.methods.method import AnyProblem, Cheaper, Method
from mesoscopic.problems import questions as q
from mesoscopic.progress import reporting
from mesoscopic.validation.solution import Controls, Solution

if TYPE_CHECKING:
    from mesoscopic.problems.passage import Passage, Residence
    from mesoscopic.problems.stationary import Stationary


FOKKER_PLANCK = Method(
    name="fokker_planck",
    applies_to="One free variable",
    options=("boundary",),
    strengths=("any_size",),
    cheaper=Cheaper("A smaller size costs less."),
    references=(),
    require=lambda problem: problem.system.require_one_variable(),
    is_promising=lambda problem: problem.question != q.RESIDENCE or bool(problem.legs()),
)


@FOKKER_PLANCK.solves(q.STATIONARY)
def _stationary(problem: Stationary, options: Controls) -> Solution[Any]:
    from mesoscopic.methods.exact.well_mixed import stationary_solution
    from mesoscopic.theory.numeric.chains import master
    from mesoscopic.theory.numeric.diffusion import fokker_planck, large_groups
    from mesoscopic.theory.numeric.diffusion.line import Line

    line, is_free = Line(problem.system), options.boundary == "free"
    try:
        with reporting(options.progress):
            exact = master.stationary_distribution(problem.system)
        found = fokker_planck.stationary_distribution(line, exact, is_free)
    except LimitError:
        found = large_groups.binned_distribution(line, is_free)
        exact = large_groups.binned_distribution(Line(problem.system, by_jumps=True), is_free)
    reference = problem.viewed(exact.states, exact.probability)
    return _beside(problem, stationary_solution(problem, found), reference, options)


@FOKKER_PLANCK.solves(q.FIRST_PASSAGE, q.RESIDENCE)
def _mean_time(problem: Passage | Residence, options: Controls) -> Solution[Any]:
    import numpy as np

    from mesoscopic.problems.passage import FirstPassage
    from mesoscopic.theory.numeric.chains.occupation import time_from_log

    if not (legs := problem.legs()):
        raise MethodError(
            "a Fokker-Planck residence time needs one free variable that changes in single steps.",
            instead="any",
        )
    by_leg = [_log_passage_times(leg, options) for leg in legs]
    log_found, log_exact = np.logaddexp.reduce(by_leg) - np.log(len(legs))
    found = FirstPassage(time_from_log(log_found))
    with np.errstate(over="ignore"):
        exact = FirstPassage(float(np.exp(log_exact)))
    # Validation cannot tell one inf from another.
    if found.mean == exact.mean == np.inf and abs(log_found - log_exact) > options.policy.bias:
        cause = f"the jumps take about 10^{log_exact / np.log(10):.2f}"
        diagnose("approximate", f"the diffusion approximation does not hold: {cause}.", "solver")
    return _beside(problem, Solution(found), exact, options)


def _log_passage_times(problem: Passage, options: Controls) -> tuple[float, float]:
    """The diffusion's, and that of the jumps."""
    from mesoscopic.model.conditions import forgiving
    from mesoscopic.theory.numeric.chains import master
    from mesoscopic.theory.numeric.diffusion import fokker_planck, large_groups
    from mesoscopic.theory.numeric.diffusion.line import Line

    system, target = problem.system, forgiving(*problem.targets)
    if system.evaluate([target], system.initial)[0]:
        return -math.inf, -math.inf
    try:
        with reporting(options.progress):
            exact = master.passage(system, target)
        is_free = options.boundary == "free"
        return fokker_planck.log_passage_time(Line(system), exact, is_free), exact.log_mean
    except LimitError:
        log_mean, error = large_groups.coarse_passage(Line(system), target)
        if error > options.policy.suspect:
            cause = f"the quadrature is too coarse at this size, by about {error:.0%}"
            diagnose("approximate", f"{cause}. Use a smaller size.")
        return log_mean, large_groups.coarse_passage(Line(system, by_jumps=True), target).log_mean


def _beside(problem: AnyProblem, solution: Solution, exact: Any, options: Controls) -> Solution:
    from mesoscopic.problems.result import Approximation, Result

    diffusion = Approximation("the diffusion approximation", options.policy.bias)
    reference = Result(problem, "master", exact, {}, [])
    return replace(solution, approximation=diffusion, exact=reference)
