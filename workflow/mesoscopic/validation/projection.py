"""The Markovian projection of a model on one species, which is small however large the model.

Every other species is replaced by its mean given this one. That keeps what makes a diffusion err:
this species' jumps, and how near it comes to zero or to a target.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import nnls

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.problems.fluctuations import Fluctuation
from mesoscopic.problems.options import Options
from mesoscopic.problems.outcomes import Outcomes
from mesoscopic.problems.passage import Arrival
from mesoscopic.problems.problem import Problem
from mesoscopic.problems.result import Indicator
from mesoscopic.problems.stationary import Stationary
from mesoscopic.problems.transient import Transient
from mesoscopic.simulation.sde.control import Pilot
from mesoscopic.theory.numeric.entry import deciding_species
from mesoscopic.validation.comparison import compare, first_significant
from mesoscopic.validation.reference import References
from mesoscopic.validation.upstream import reduced

_REST = "(the rest)"
_TIMES = 3


@dataclass
class Projections:
    """An indicator is refuted if the method holds in a projection that has as large a one."""

    problem: Problem[Any]
    pilot: Pilot
    method: str
    options: Options
    references: References

    def first_unrefuted(self, indicators: list[Indicator]) -> Indicator | None:
        if untestable := [one for one in indicators if one.species is None]:
            return untestable[0]
        policy, harmless = self.references.policy, dict[int | None, float]()
        for one in sorted(indicators, key=lambda one: -one.error):
            if one.species not in harmless:
                if len(harmless) == policy.most_projections:
                    continue
                harmless[one.species] = self._harmless_error(one.species or 0)
            if not harmless[one.species] >= policy.resemblance * one.error:
                return one
        return None

    def _harmless_error(self, species: int) -> float:
        """The largest indicator of its projection, or 0 unless the method holds there."""
        own, part = self.references.policy, projected_problem(self.problem, self.pilot, species)
        small = replace(
            own, reference_states=(own.projection_states,), reference_bursts=own.projection_bursts
        )
        references = replace(self.references, policy=small)
        exact = references.exact(part)
        found = exact and references.within_budget(part, self.method, self.options)
        if not (exact and found and found.approximation):
            return 0.0
        ours, theirs = (part.estimates(side.data, exact.data) for side in (found, exact))
        gaps = compare(ours, theirs, found.approximation.bias + self._sampling_error, own)
        if not gaps or first_significant(gaps):
            return 0.0
        return max((one.error for one in found.approximation.indicators), default=0.0)

    @property
    def _sampling_error(self) -> float:
        """Of the result itself. A comparison with a reference solution would forgive far more."""
        question = self.problem.question
        runs = max(self.options.replicates or 1, question.replicates)
        return 0.0 if question.is_stationary else runs**-0.5


def projected_problem(problem: Problem[Any], pilot: Pilot, index: int) -> Problem[Any]:
    """The same question, or the nearest one that can be asked of that species alone."""
    name = problem.system.model.species[index]
    system, means = _projected_system(problem.system, pilot.states, index)
    if isinstance(problem, Stationary):
        return replace(problem, system=system, only=[[name]], names=())
    if isinstance(problem, Fluctuation):
        return replace(problem, system=system, name=name, observable=name)
    if not isinstance(problem, Arrival | Outcomes):
        return replace(problem, system=system)
    axis = deciding_species(problem.system, *problem.targets)
    if problem.targets and axis is not None and problem.system.lattice.fixed_by(axis)[index]:
        targets = [ex.substitute(target, means) for target in problem.targets]
        return replace(problem, system=system, targets=targets)
    spread_out = np.geomspace(len(pilot.times) / 16, len(pilot.times) - 1, _TIMES).astype(int)
    return Transient(system, pilot.times[np.unique(spread_out)], is_rounded=False)


def _projected_system(system: System, states: Floats, index: int) -> tuple[System, dict[str, Expr]]:
    """With each species' conditional mean, as a straight line that is nowhere negative."""
    name, counts = system.model.species[index], states.reshape(-1, states.shape[2])
    own, steps, start = counts[:, index], system.changes[:, index], system.initial[index]
    most = system.lattice.bounds[1][index]
    if most < np.inf:
        terms, regressors = (name, _REST), np.column_stack([own, most - own])
        initial, changes = {name: start, _REST: most - start}, np.column_stack([steps, -steps])
    else:
        terms, regressors = (name, 1.0), np.column_stack([own, np.ones(len(own))])
        initial, changes = {name: start}, steps[:, None]
    means = {}
    for other, column in zip(system.model.species, counts.T, strict=True):
        weights = nnls(regressors, column)[0].round(9).tolist()
        means[other] = ex.add(
            *(ex.multiply(w, x) for w, x in zip(weights, terms, strict=True) if w)
        )
    return reduced(system, initial, changes, means), means
