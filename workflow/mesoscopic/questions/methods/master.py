"""The master equation: exact, at a cost that grows with the number of states."""

from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.system import System
from mesoscopic.progress import reporting
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import FirstPassage, SteadyState, Views
from mesoscopic.questions.solved import in_time
from mesoscopic.questions.solved.steady_state import residence_between_entries, steady_state_of
from mesoscopic.theory.numeric.chains import master

transient, survival = in_time.transient, in_time.survival
autocorrelation, spectrum = in_time.autocorrelation, in_time.spectrum
outcomes = in_time.outcomes


def stationary(system: System, options: Options, views: Views, quasi: bool) -> SteadyState:
    with reporting(options.progress):
        law = (
            master.quasi_stationary_distribution(system)
            if quasi
            else master.stationary_distribution(system)
        )
    return steady_state_of(system, law, views)


def first_passage(system: System, options: Options, condition: Expr) -> FirstPassage:
    with reporting(options.progress):
        passage = master.passage(system, forgiving(condition))
    return FirstPassage(passage.mean, attrs={"truncation_error": passage.cut.error})


def residence(system: System, options: Options, high: Expr, low: Expr) -> FirstPassage:
    stay = residence_between_entries(
        system, high, low, lambda start, goal: first_passage(start, options, goal)
    )
    with reporting(options.progress):
        return stay or FirstPassage(master.residence_time(system, forgiving(high), forgiving(low)))
