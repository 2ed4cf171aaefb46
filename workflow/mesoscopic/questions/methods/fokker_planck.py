"""The Fokker-Planck equation by quadrature: an approximation for large counts, in one variable."""

from mesoscopic.errors import MethodError
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.system import System
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import FirstPassage, SteadyState, Views
from mesoscopic.questions.solved import residence_between_entries, steady_state_of
from mesoscopic.theory.numeric import fokker_planck


def stationary(system: System, options: Options, views: Views, quasi: bool) -> SteadyState:
    return steady_state_of(system, fokker_planck.stationary_law(system, options.boundary), views)


def first_passage(system: System, options: Options, condition: Expr) -> FirstPassage:
    return FirstPassage(fokker_planck.passage_time(system, forgiving(condition), options.boundary))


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
