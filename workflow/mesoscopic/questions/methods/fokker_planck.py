"""The Fokker-Planck equation by quadrature: an approximation for large counts, in one variable."""

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import LimitError, MethodError
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.system import System
from mesoscopic.progress import reporting
from mesoscopic.questions.judging import gaps
from mesoscopic.questions.judging.approximation import BIAS, judge
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import FirstPassage, SteadyState, Views
from mesoscopic.questions.solved.steady_state import residence_between_entries, steady_state_of
from mesoscopic.theory.numeric.chains import master
from mesoscopic.theory.numeric.diffusion import fokker_planck, large_groups
from mesoscopic.theory.numeric.diffusion.line import Line


def stationary(system: System, options: Options, views: Views, quasi: bool) -> SteadyState:
    line, is_free = Line(system), options.boundary == "free"
    try:
        with reporting(options.progress):
            exact = master.stationary_distribution(system)
        law = fokker_planck.stationary_distribution(line, exact, is_free)
    except LimitError:
        law = large_groups.binned_distribution(line, is_free)
        exact = large_groups.binned_distribution(Line(system, by_jumps=True), is_free)
    steady = steady_state_of(system, law, views)
    judge(gaps.in_steady_law(system, views, steady, steady_state_of(system, exact, views)))
    return steady


def first_passage(system: System, options: Options, condition: Expr) -> FirstPassage:
    line, goal = Line(system), forgiving(condition)
    if system.evaluate([goal], system.initial)[0]:
        return FirstPassage(0.0)
    try:
        with reporting(options.progress):
            exact = master.passage(system, goal)
        mean, truth = (
            fokker_planck.passage_time(line, exact, options.boundary == "free"),
            exact.mean,
        )
    except LimitError:
        mean, error = large_groups.coarse_passage(line, goal)
        truth = large_groups.coarse_passage(Line(system, by_jumps=True), goal).mean
        if error > BIAS / 3:
            cause = f"the quadrature is too coarse at this size, by about {error:.0%}"
            diagnose("approximate", f"{cause}. Use a smaller size.")
    judge(gaps.in_mean_time(FirstPassage(mean), FirstPassage(truth)))
    return FirstPassage(mean)


def residence(system: System, options: Options, high: Expr, low: Expr) -> FirstPassage:
    stay = residence_between_entries(
        system, high, low, lambda start, goal: first_passage(start, options, goal)
    )
    if stay is None:
        raise MethodError(
            "a Fokker-Planck residence time needs one free variable that changes in single steps. "
            "Use the method 'master', 'ssa' or 'sde'."
        )
    return stay
