"""How does the distribution evolve?"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.problems.axes import state_columns
from mesoscopic.problems.distribution import Average, Distribution
from mesoscopic.problems.problem import AtTimes, Columns, Estimate, share_stderr
from mesoscopic.problems.questions import TRANSIENT

_LIKELIEST_STATES = 8


class Snapshot(NamedTuple):
    """The distribution at one time."""

    states: np.ndarray
    """[state, variable]"""
    probability: Floats
    runs: int | None = None
    """How many it was estimated from; None for a solver."""

    def average(self, f: np.ndarray, runs: int | None) -> Average:
        """One run's worth is added to the error, so that what no run did is not impossible."""
        mean = self.probability @ f
        variance = self.probability @ (f - mean) ** 2
        return Average(mean, math.sqrt(variance / runs) + 1 / runs if runs else 0.0)


@dataclass(frozen=True, eq=False)
class Transient(AtTimes[list[Snapshot]]):
    question = TRANSIENT

    is_rounded: bool = True
    """Whether a diffusion's counts are rounded to whole ones. Those in its paths are not."""

    def estimates(self, data: list[Snapshot], reference: list[Snapshot]) -> Iterator[Estimate]:
        for time, snapshot, model in zip(self.times, data, reference, strict=True):
            freedom = snapshot.runs - 1 if snapshot.runs else math.inf
            for found in self._at_one_time(snapshot, model) if time else ():
                yield found._replace(name=f"at time {time:g}, the {found.name}", freedom=freedom)

    def _at_one_time(self, snapshot: Snapshot, model: Snapshot) -> Iterator[Estimate]:
        def average(f: Callable[[np.ndarray], np.ndarray]) -> Average:
            """Too wide a distribution is not excused by its own wide error bar."""
            own, fair = (side.average(f(side.states), snapshot.runs) for side in (snapshot, model))
            return Average(own.value, min(own.stderr, fair.stderr))

        def of_species(name: str, i: int) -> Iterator[Estimate]:
            centre = model.probability @ model.states[:, i]
            variance = average(lambda x: (x[:, i] - centre) ** 2)
            spread = math.sqrt(variance.value)
            yield Estimate(f"mean of {name}", *average(lambda x: x[:, i]), spread, 1.0)
            yield Estimate(f"variance of {name}", *variance, variance.value, 1.0)
            none_left = average(lambda x: x[:, i] < 0.5)
            yield Estimate.probability(f"probability of no {name}", *none_left)
            for value, cut in Distribution.of(model.states[:, [i]], model.probability).cuts():
                below = average(lambda x: x[:, i] < cut)  # noqa: B023
                yield Estimate(f"probability of {name} <= {value:g}", *below, 1.0, 1.0)

        for index, name in enumerate(self.system.model.species):
            yield from of_species(name, index)
        likeliest = np.argsort(-model.probability)[: _LIKELIEST_STATES * self.is_rounded]
        for state in model.states[likeliest]:
            there = average(lambda x: (x == state).all(axis=1))  # noqa: B023
            yield Estimate.probability(f"probability of {self.system.describe(state)}", *there)

    def table(self, data: list[Snapshot]) -> Columns:
        parts = [
            {"time": np.full(len(states), time)}
            | state_columns(self.system, states, np.int64, time)
            | {"probability": probability, "stderr": share_stderr(probability, runs)}
            for time, (states, probability, runs) in zip(self.times, data, strict=True)
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
