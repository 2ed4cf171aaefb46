"""The model of counts that a model of amounts gives at a size."""

import dataclasses

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.model import Model
from mesoscopic.model.reactions import Event, Reaction


def in_counts(model: Model) -> Model:
    """The same rate equations, for species that are the size times the amounts."""
    assert model.units and model.size_name
    per_unit = {name: ex.multiply(model.size_name, r) for name, r in model.units.ratios.items()}
    amounts = {name: ex.divide(name, per_unit[name]) for name in model.species if name in per_unit}

    def counted(name: str | None, expr: Expr) -> Expr:
        return ex.multiply(per_unit.get(name or "", 1.0), ex.substitute(expr, amounts))

    def reaction_in_counts(reaction: Reaction) -> Reaction:
        changed = next(iter(reaction.change), None)  # all that it changes share one unit
        return dataclasses.replace(reaction, rate=counted(changed, reaction.rate))

    def event_in_counts(event: Event) -> Event:
        exact = {name: counted(name, expr) for name, expr in event.assignments.items()}
        rounded = {
            name: ex.call("floor", ex.add(expr, 0.5)) if name in amounts else expr
            for name, expr in exact.items()
        }
        trigger = counted(None, event.trigger)
        return dataclasses.replace(event, trigger=trigger, assignments=rounded, unrounded=exact)

    return dataclasses.replace(
        model,
        reactions=tuple(map(reaction_in_counts, model.reactions)),
        observables={name: counted(name, expr) for name, expr in model.observables.items()},
        initial={name: counted(name, expr) for name, expr in model.initial.items()},
        events=tuple(map(event_in_counts, model.events)),
        is_scaled=True,
    )
