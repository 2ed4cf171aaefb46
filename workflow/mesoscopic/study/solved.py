"""Steady states and passages by the master equation or Fokker-Planck quadrature."""

from mesoscopic.errors import MethodError
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.system import System
from mesoscopic.study.answers import FirstPassage, SteadyState, Views
from mesoscopic.study.options import Options
from mesoscopic.study.statistics import Distribution
from mesoscopic.theory import fokker_planck, master
from mesoscopic.theory.entry import entry_states


def steady_state(system: System, options: Options, views: Views, quasi: bool) -> SteadyState:
    if options.method == "fokker_planck":
        law = fokker_planck.stationary_law(system, options.boundary)
    else:
        law = master.quasi_stationary_law(system) if quasi else master.stationary_law(system)
    weights = law.probability[:, None, None]
    laws = [Distribution.of(system.evaluate(view, law.states).T, weights) for view in views]
    details = {"edge_mass": law.edge_mass, "extinction_time": law.extinction_time}
    return SteadyState(laws, {name: value for name, value in details.items() if value is not None})


def passage(system: System, options: Options, condition: Expr) -> FirstPassage:
    if options.method == "master":
        return FirstPassage(master.passage(system, forgiving(condition)).mean)
    return FirstPassage(fokker_planck.passage_time(system, forgiving(condition), options.boundary))


def residence(system: System, options: Options, high: Expr, low: Expr) -> FirstPassage:
    entries = entry_states(system, forgiving(high), forgiving(low))
    if entries is not None:
        legs = zip(entries, (low, high), strict=True)
        means = [passage(system.starting_at(start), options, goal).mean for start, goal in legs]
        return FirstPassage(sum(means) / 2)
    if options.method == "master":
        return FirstPassage(master.residence_time(system, forgiving(high), forgiving(low)))
    raise MethodError(
        "a Fokker-Planck residence time needs one free variable that changes in single steps. "
        "Use the method 'master', 'ssa' or 'sde'."
    )
