"""Every method, and the advice that follows from what each supports."""

from mesoscopic.diagnostics import warn
from mesoscopic.errors import Strength, either
from mesoscopic.methods.fokker_planck import FOKKER_PLANCK
from mesoscopic.methods.linear_noise import LINEAR_NOISE
from mesoscopic.methods.master import MASTER
from mesoscopic.methods.mean_field import MEAN_FIELD
from mesoscopic.methods.method import AnyProblem
from mesoscopic.methods.sde import SDE
from mesoscopic.methods.ssa import SSA
from mesoscopic.methods.tau_leap import TAU_LEAP
from mesoscopic.problems.questions import Question
from mesoscopic.progress import Forecast, Progress

METHODS = {
    method.name: method
    for method in (MASTER, FOKKER_PLANCK, SSA, TAU_LEAP, SDE, MEAN_FIELD, LINEAR_NOISE)
}


def methods_for(question: Question) -> list[str]:
    return [name for name, method in METHODS.items() if method.populations(question)]


def advised(message: str, problem: AnyProblem, method: str, instead: Strength | None) -> str:
    """The message, followed by the other methods of the kind `instead` that would do."""
    from mesoscopic.theory.numeric.absorption import absorbing_corner

    if instead is None or instead in METHODS[method].strengths:
        return message
    supporting = [m for m in METHODS.values() if m.name != method and m.supports(problem)]
    suited = [m for m in supporting if instead == "any" or instead in m.strengths]
    suited, wording = [m for m in suited if m.is_promising(problem)], "You can use {} instead."
    if problem.question.is_stationary and absorbing_corner(problem.system) is not None:
        suited = [other for other in suited if "quasi" in other.strengths]
        if MASTER in suited:  # it cannot fail as a simulator does, by having no run survive
            suited = [other for other in suited if not other.is_random]
        wording = "You can use {} instead, with quasi=True."
    if names := [other.name for other in suited]:
        wording = "For that, use {}." if instead == "quasi" else wording
        return f"{message} {wording.format(f'the method {either(names)}')}"
    return message if supporting else f"{message} {_if_none_supports(problem)}"


def _if_none_supports(problem: AnyProblem) -> str:
    from mesoscopic.problems.paths import Paths

    paths = Paths(problem.system, problem.system.amounts[:0])
    able = [name for name, method in METHODS.items() if method.supports(paths)]
    has_fallback = able and not isinstance(problem, Paths)
    fallback = f", but you can `simulate` by the method {either(able)}" if has_fallback else ""
    return f"No other method supports this problem{fallback}."


def forecast(progress: Progress, problem: AnyProblem, method: str) -> Progress:
    """One that warns of long work, and names what would be cheaper."""
    fix, instead = METHODS[method].cheaper
    return Forecast(progress, fix, lambda said: warn(advised(said, problem, method, instead)))
