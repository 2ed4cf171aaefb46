"""What the solvers share in giving their answers."""

from collections.abc import Callable

from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.system import System
from mesoscopic.questions.results import FirstPassage, SteadyState, Views
from mesoscopic.questions.statistics import Distribution
from mesoscopic.theory.numeric.chains.master import StateDistribution
from mesoscopic.theory.numeric.entry import entry_states


def steady_state_of(system: System, law: StateDistribution, views: Views) -> SteadyState:
    weights = law.probability[:, None, None]
    laws = [Distribution.of(system.evaluate(view, law.states).T, weights) for view in views]
    details = {
        "edge_mass": float(law.cut.edge_mass),
        "truncation_error": law.cut.error,
        "extinction_time": law.extinction_time,
        "binned_from": law.binned_from,
    }
    return SteadyState(laws, {name: value for name, value in details.items() if value is not None})


def residence_between_entries(
    system: System, high: Expr, low: Expr, passage: Callable[[System, Expr], FirstPassage]
) -> FirstPassage | None:
    """The mean of the two passages, if every stay in a set begins at the same state."""
    entries = entry_states(system, forgiving(high), forgiving(low))
    if entries is None:
        return None
    legs = zip(entries, (low, high), strict=True)
    return FirstPassage(sum(passage(system.starting_at(at), goal).mean for at, goal in legs) / 2)
