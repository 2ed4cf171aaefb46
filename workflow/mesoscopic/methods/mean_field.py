"""The rate equations: what the group does with no noise, at a cost that ignores N and stiffness."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mesoscopic.methods.method import Cheaper, Method
from mesoscopic.problems import questions as q
from mesoscopic.validation.solution import Controls, Solution

if TYPE_CHECKING:
    from mesoscopic.problems.dynamics import Bifurcation, Portrait
    from mesoscopic.problems.paths import Paths


def _require(problem: Any) -> None:
    if problem.question == q.BIFURCATION:
        from mesoscopic.methods.diagrams import check_bifurcation

        check_bifurcation(problem)


MEAN_FIELD = Method(
    name="mean_field",
    applies_to="Any model, as N grows without bound",
    options=("max_count",),
    strengths=("solver", "any_size"),
    cheaper=Cheaper("An earlier last time costs less, and so does a smaller size for the modes."),
    references=(),
    follows_events=True,
    follows_time=(q.PATHS,),
    has_noise=False,
    require=_require,
)


@MEAN_FIELD.solves(q.PATHS)
def _paths(problem: Paths, options: Controls) -> Solution[Any]:
    import numpy as np

    from mesoscopic.problems.axes import state_columns
    from mesoscopic.theory.numeric.mean_field.equations import RateEquations
    from mesoscopic.theory.numeric.mean_field.integration import solve

    system, times = problem.system, problem.times
    found = solve(RateEquations(system), system.amounts, times, options.max_count, options.progress)
    columns = {"replicate": np.zeros(len(times), dtype=np.int64), "time": times}
    columns |= state_columns(system, np.hstack([found.counts, found.switches]), np.float64, times)
    return Solution(iter([columns]), {"error_estimate": found.error})


@MEAN_FIELD.solves(q.BIFURCATION)
def _bifurcation(problem: Bifurcation, options: Controls) -> Solution[Any]:
    from mesoscopic.methods.diagrams import diagram_of

    return Solution(diagram_of(problem, options.progress))


@MEAN_FIELD.solves(q.PHASE_PORTRAIT)
def _phase_portrait(problem: Portrait, options: Controls) -> Solution[Any]:
    from mesoscopic.methods.diagrams import portrait_of

    return Solution(portrait_of(problem.system, options.progress))
