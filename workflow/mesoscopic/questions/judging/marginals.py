"""The law of each species and observable that a steady state shows, for judging it."""

from mesoscopic.model import expression as ex
from mesoscopic.model.system import System
from mesoscopic.questions.results import Views
from mesoscopic.questions.statistics import Distribution


def is_whole_state(system: System, view: object) -> bool:
    return isinstance(view, list | tuple) and tuple(view) == system.model.variables


def marginals(system: System, views: Views, laws: list[Distribution]) -> dict[str, Distribution]:
    observables = system.model.observables
    names = {expr: name for name, expr in observables.items()}
    found: dict[str, Distribution] = {}
    for view, law in zip(views, laws, strict=True):
        columns = {names.get(e) or ex.to_text(e): law.values[:, i] for i, e in enumerate(view)}
        if is_whole_state(system, view):
            observed = system.evaluate(list(observables.values()), law.values)
            columns |= dict(zip(observables, observed, strict=True))
        found |= {name: law.marginal(values) for name, values in columns.items()}
    return found
