"""Where does the group settle?"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from mesoscopic.errors import ArgumentError, check_choice, quoted
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.problems.axes import state_columns
from mesoscopic.problems.distribution import Distribution, with_unvisited_states
from mesoscopic.problems.problem import Columns, Estimate, Problem
from mesoscopic.problems.questions import STATIONARY

_WORDS = {"mean": "mean", "var": "variance", "mean_abs": "mean absolute value"}


def listed_names(observables: object) -> list[str]:
    """What the user gave for `observables`, each name once."""
    if observables is None:
        return []
    is_many = isinstance(observables, Iterable) and not isinstance(observables, str)
    names: list[Any] = list(cast(Iterable[Any], observables)) if is_many else [observables]
    if not names or not all(isinstance(name, str) for name in names):
        raise ArgumentError(
            f"observables must name observables or species, as ['m'] does, not "
            f"{quoted(observables)}. Leave it out for the whole state."
        )
    return list(dict.fromkeys(map(str, names)))


@dataclass(frozen=True, eq=False)
class Stationary(Problem[list[Distribution]]):
    """The answer is a distribution for each of `views`."""

    question = STATIONARY

    only: Sequence[Sequence[Expr]] = ()
    """Groups of expressions whose joint distributions are wanted, in place of the whole state's."""
    quasi: bool = False
    names: Sequence[str] = ()
    """Those of the one group in `only`, if it is to be the table."""

    @classmethod
    def of(cls, system: System, names: Sequence[str], quasi: bool = False) -> "Stationary":
        """The joint distribution of these observables or species, or with none of the state."""
        model = system.model
        for name in names:
            check_choice("observable or species", name, [*model.observables, *model.species])
        view = [model.observables.get(name, name) for name in names]
        return cls(system, [view] if view else (), quasi, names)

    @property
    def views(self) -> Sequence[Sequence[Expr]]:
        return self.only or [self.system.model.variables]

    @property
    def request(self) -> Mapping[str, Any]:
        return {"quasi": bool(self.quasi)} | (
            {"observables": list(self.names)} if self.names else {}
        )

    def is_whole_state(self, view: Sequence[Expr]) -> bool:
        return tuple(view) == self.system.model.variables

    def viewed(self, states: np.ndarray, probability: Floats) -> list[Distribution]:
        """The answer, from a solver's probability of each state."""
        evaluate = self.system.evaluate
        return [Distribution.of(evaluate(view, states).T, probability) for view in self.views]

    def marginals(self, data: list[Distribution]) -> dict[str, Distribution]:
        """Of each species and observable that the answer shows."""
        observables = self.system.model.observables
        names = {expr: name for name, expr in observables.items()}
        found: dict[str, Distribution] = {}
        for view, joint in zip(self.views, data, strict=True):
            labels = [names.get(expr) or ex.to_text(expr) for expr in view]
            columns = dict(zip(labels, joint.values.T, strict=True))
            if self.is_whole_state(view):
                observed = self.system.evaluate(list(observables.values()), joint.values)
                columns |= dict(zip(observables, observed, strict=True))
            found |= {name: joint.marginal(values) for name, values in columns.items()}
        return found

    def estimates(
        self, data: list[Distribution], reference: list[Distribution]
    ) -> Iterator[Estimate]:
        """Each marginal's moments, and its cumulative distribution."""
        marginals = self.marginals(data)
        models = marginals if reference is data else self.marginals(reference)
        for name, marginal in marginals.items():
            moments, freedom = marginal.moments(), marginal.freedom
            variance, magnitude = moments["var"].value, abs(moments["mean"].value)
            for moment, words in _WORDS.items():
                scale = variance if moment == "var" else math.sqrt(variance)
                yield Estimate(
                    f"the {words} of {name}", *moments[moment], scale, magnitude, freedom
                )
            for value, cut in models[name].cuts():
                below = marginal.average(marginal.values[:, 0] < cut)
                yield Estimate(f"the probability of {name} <= {value:.4g}", *below, 1, 1, freedom)

    def table(self, data: list[Distribution]) -> Columns:
        (joint,) = data
        if self.names:
            return self._table_of_names(joint)
        rows = [(joint.values, np.column_stack(joint.probabilities()))]
        ((states, numbers),) = rows if joint.is_exact else with_unvisited_states(self.system, rows)
        columns = dict(zip(self.system.model.variables, states.T, strict=True))
        columns |= state_columns(self.system, states, np.int64)
        return columns | {"probability": numbers[:, 0], "stderr": numbers[:, 1]}

    def _table_of_names(self, joint: Distribution) -> Columns:
        species, (probability, stderr) = self.system.model.species, joint.probabilities()
        columns = {
            name: values.astype(np.int64) if name in species else values
            for name, values in zip(self.names, joint.values.T, strict=True)
        }
        return columns | {"probability": probability, "stderr": stderr}
