"""The part of a model that an answer depends on, which may be small enough to solve exactly."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Ints
from mesoscopic.model.reactions import Reaction
from mesoscopic.model.system import System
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
    counts = zip(system.model.species, system.initial, strict=True)
    initial = dict(compress(counts, is_kept))
    return replace(problem, system=reduced(system, initial, system.changes[:, is_kept], {}))


def reduced(
    system: System, initial: Mapping[str, float], changes: Ints, others: Mapping[str, Expr]
) -> System:
    """With only the species in `initial`. `others` has formulas for any more that rates read."""
    reactions = [
        Reaction(
            {name: -step for name, step in zip(initial, change, strict=True) if step < 0},
            {name: step for name, step in zip(initial, change, strict=True) if step > 0},
            ex.substitute(rate, others),
        )
        for rate, change in zip(system.channel_rates, changes.tolist(), strict=True)
        if any(change)
    ]
    left_out = set(system.model.species) - set(initial)
    shown = {k: f for k, f in system.model.observables.items() if left_out.isdisjoint(ex.names(f))}
    model = replace(
        system.model, species=tuple(initial), reactions=tuple(reactions), observables=shown
    )
    counts = np.array(list(initial.values()), np.int64)
    return replace(system, model=replace(model, initial={})).starting_at(counts)


def _names_asked(problem: Problem[Any]) -> set[str]:
    if isinstance(problem, Arrival | Outcomes):
        return set(ex.names(*problem.targets))
    if isinstance(problem, Stationary):
        return set(ex.names(*(expr for view in problem.views for expr in view)))
    return set(ex.names(problem.observable)) if isinstance(problem, Fluctuation) else set()
