"""The Markovian projection of a model on one or two species, which is small for any model.

Every other species is replaced by its mean given these. That keeps what makes a diffusion err:
their jumps, and how near they come to zero or to a target.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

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
from mesoscopic.simulation.sde.pilot import Pilot
from mesoscopic.theory.numeric.entry import deciding_species
from mesoscopic.validation.comparison import compare
from mesoscopic.validation.reference import References
from mesoscopic.validation.upstream import reduced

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
        if untestable := [one for one in indicators if not one.species]:
            return untestable[0]
        policy, harmless = self.references.policy, dict[Sequence[int], float]()
        for one in sorted(indicators, key=lambda one: -one.error):
            if one.species not in harmless:
                if len(harmless) == policy.most_projections:
                    continue
                harmless[one.species] = self._harmless_error(one.species)
            if not harmless[one.species] >= policy.resemblance * one.error:
                return one
        return None

    def _harmless_error(self, species: Sequence[int]) -> float:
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
        gaps = compare(ours, theirs, bias := found.approximation.bias + self._sampling_error, own)
        if not gaps or any(gap.is_significant or gap.is_inconclusive(bias, own) for gap in gaps):
            return 0.0
        return max((one.error for one in found.approximation.indicators), default=0.0)

    @property
    def _sampling_error(self) -> float:
        """Of the result itself. A comparison with a reference solution would forgive far more."""
        question = self.problem.question
        runs = max(self.options.replicates or 1, question.replicates)
        return 0.0 if question.is_stationary else runs**-0.5


def projected_problem(problem: Problem[Any], pilot: Pilot, kept: Sequence[int]) -> Problem[Any]:
    """The same question, or the nearest one that can be asked of those species alone."""
    whole, names = problem.system, [problem.system.model.species[index] for index in kept]
    system, means = _projected_system(whole, pilot.states, kept)
    if isinstance(problem, Stationary):
        return replace(problem, system=system, only=[[name] for name in names], names=())
    if isinstance(problem, Fluctuation):
        return replace(problem, system=system, name=names[-1], observable=names[-1])
    if not isinstance(problem, Arrival | Outcomes):
        return replace(problem, system=system)
    axis = deciding_species(whole, *problem.targets)
    if problem.targets and axis is not None and whole.lattice.fixed_by(axis)[[*kept]].any():
        targets = [ex.substitute(target, means) for target in problem.targets]
        return replace(problem, system=system, targets=targets)
    spread_out = np.geomspace(len(pilot.times) / 16, len(pilot.times) - 1, _TIMES).astype(int)
    return Transient(system, pilot.times[np.unique(spread_out)], is_rounded=False)


def _projected_system(
    system: System, states: Floats, kept: Sequence[int]
) -> tuple[System, dict[str, Expr]]:
    """With each species' conditional mean, as a linear function that is nowhere negative."""
    from scipy.optimize import nnls

    counts, most = states.reshape(-1, states.shape[2]), system.lattice.bounds[1]
    initial, changes, regressors = {}, [], dict[Expr, Floats]()
    for index in kept:
        name, steps = system.model.species[index], system.changes[:, index]
        initial[name], regressors[name] = system.initial[index], counts[:, index]
        changes.append(steps)
        if most[index] < np.inf:  # a second species keeps it within that bound
            rest = f"(not {name})"
            initial[rest] = most[index] - initial[name]
            regressors[rest] = most[index] - regressors[name]
            changes.append(-steps)
    if len(initial) == len(kept):
        regressors[1.0] = np.ones(len(counts))
    means, matrix = {}, np.column_stack([*regressors.values()])
    for other, column in zip(system.model.species, counts.T, strict=True):
        terms = zip(nnls(matrix, column)[0].round(9).tolist(), regressors, strict=True)
        means[other] = ex.add(*(ex.multiply(weight, term) for weight, term in terms if weight))
    means |= {name: name for name in initial}  # even if the pilot cannot tell them apart
    return reduced(system, initial, np.column_stack(changes), means), means
