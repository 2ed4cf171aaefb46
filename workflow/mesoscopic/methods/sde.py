"""The chemical Langevin equation: an approximation for large counts, at a cost that ignores N."""

from mesoscopic.methods.method import SIMULATED, AnyProblem, Cheaper, Method
from mesoscopic.problems import questions as q
from mesoscopic.starting import no_garbage_collection
from mesoscopic.validation.solution import Controls, Solution

_SMALLEST_GROUP = 30  # in a smaller one it is seldom accurate, and its paths may diverge


def _is_promising(problem: AnyProblem) -> bool:
    from mesoscopic.problems.outcomes import Outcomes

    if problem.system.model.keeps_total and problem.system.initial.sum() < _SMALLEST_GROUP:
        return False
    # A diffusion never stops in an absorbing state, so its outcomes must be named.
    return bool(problem.targets) if isinstance(problem, Outcomes) else True


SDE = Method(
    name="sde",
    applies_to="Any model whose counts are high. The cost does not grow with N",
    options=(*SIMULATED, "dt", "boundary"),
    strengths=("simulator", "any_size"),
    cheaper=Cheaper("Fast reactions keep the steps short. A shorter time costs less.", "solver"),
    references=("master", "ssa", "tau_leap"),
    follows_events=True,
    follows_time=q.FROM_A_START,
    is_promising=_is_promising,
)


@SDE.solves(q.PATHS, *q.STATISTICS)
def _diffuse(problem: AnyProblem, options: Controls) -> Solution:
    with no_garbage_collection():
        from mesoscopic.methods.langevin import sampled_diffusion

    return sampled_diffusion(problem, options)
