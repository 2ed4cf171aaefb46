"""The part of a model that an answer depends on, which may be small enough to solve exactly."""

from dataclasses import replace
from typing import Any

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.reactions import Reaction
from mesoscopic.problems.fluctuations import Fluctuation
from mesoscopic.problems.outcomes import Outcomes
from mesoscopic.problems.passage import Arrival
from mesoscopic.problems.problem import Problem
from mesoscopic.problems.stationary import Stationary


def upstream_species(problem: Problem[Any]) -> np.ndarray:
    """A mask of those that are asked about, those in the rates that change them, and so on."""
    system, names = problem.system, problem.system.model.species
    found = _names_asked(problem)
    # An event can tie any two species together, and so can the nodes that they compete for.
    if not found & set(names) or system.model.events or system.population != "well_mixed":
        return np.ones(len(names), bool)
    reads, known = [ex.names(rate) for rate in system.channel_rates], 0
    while len(found) > known:
        known, matters = len(found), np.isin(names, list(found))
        found.update(*(reads[i] for i in np.flatnonzero(system.changes[:, matters].any(axis=1))))
    return np.isin(names, list(found))


def upstream_problem(problem: Problem[Any]) -> Problem[Any]:
    """The same question about only those species, which has exactly the same answer."""
    system, is_kept = problem.system, upstream_species(problem)
    # Survival is that of the whole model, so it too ties the species together.
    if is_kept.all() or vars(problem).get("quasi"):
        return problem
    kept = tuple(np.array(system.model.species, object)[is_kept])
    reactions = tuple(
        Reaction(
            {name: -step for name, step in steps if step < 0},
            {name: step for name, step in steps if step > 0},
            rate,
        )
        for rate, change in zip(system.channel_rates, system.changes[:, is_kept], strict=True)
        if (
            steps := [
                (name, step) for name, step in zip(kept, change.tolist(), strict=True) if step
            ]
        )
    )
    left_out = set(system.model.species) - set(kept)
    shown = {k: f for k, f in system.model.observables.items() if left_out.isdisjoint(ex.names(f))}
    model = replace(system.model, species=kept, reactions=reactions, observables=shown, initial={})
    part = replace(system, model=model, initial=system.initial[is_kept], unrounded=None)
    return replace(problem, system=part)


def _names_asked(problem: Problem[Any]) -> set[str]:
    if isinstance(problem, Arrival | Outcomes):
        return set(ex.names(*problem.targets))
    if isinstance(problem, Stationary):
        return set(ex.names(*(expr for view in problem.views for expr in view)))
    return set(ex.names(problem.observable)) if isinstance(problem, Fluctuation) else set()
