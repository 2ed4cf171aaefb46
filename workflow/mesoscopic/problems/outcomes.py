"""Which way does it end?"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.errors import ArgumentError, InputError, quoted
from mesoscopic.model.conditions import parse_condition
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.problems.axes import check_columns_free, state_columns
from mesoscopic.problems.problem import Columns, Estimate, Problem
from mesoscopic.problems.questions import OUTCOMES

COLUMNS = ("probability", "stderr", "mean_time", "mean_time_stderr")


class Endings(NamedTuple):
    """An entry for each target or, if none was named, for each absorbing state."""

    states: np.ndarray
    probability: Floats
    stderr: Floats
    mean_time: Floats
    mean_time_stderr: Floats


@dataclass(frozen=True, eq=False)
class Outcomes(Problem[Endings]):
    question = OUTCOMES

    targets: Sequence[Expr] = ()
    written: Mapping[str, str] = field(default_factory=dict)
    """Each target's name and condition, as the user gave them."""

    @classmethod
    def named(cls, system: System, ends: Mapping[str, str] | None) -> "Outcomes":
        if ends is None:
            check_columns_free(system, COLUMNS)
            system.refuse_timed_observables("a table of absorbing states")
            return cls(system)
        if not (isinstance(ends, Mapping) and ends and all(isinstance(name, str) for name in ends)):
            raise ArgumentError(
                f"ends must name conditions, as {{'lost': 'A <= 0'}} does, not {quoted(ends)}. "
                "Leave it out for the absorbing states."
            )
        targets = []
        for name, text in ends.items():
            try:
                targets.append(parse_condition(system, text))
            except InputError as error:
                cause = str(error).removeprefix("until: ")
                raise type(error)(f"the outcome {quoted(name)}: {cause}") from None
        return cls(system, targets, dict(ends))

    @property
    def request(self) -> Mapping[str, Any]:
        return {"ends": self.written or None}

    @property
    def formulas(self) -> Sequence[object]:
        return list(self.written.values())

    def estimates(self, data: Endings, reference: Endings) -> Iterator[Estimate]:
        for i, name in enumerate(map(quoted, self.written)):
            chance, time = data.probability[i], data.mean_time[i]
            yield Estimate.probability(f"the probability of {name}", chance, data.stderr[i])
            yield Estimate(f"the mean time to {name}", time, data.mean_time_stderr[i], time)

    def table(self, data: Endings) -> Columns:
        named = {"outcome": list(self.written)}
        labels = named if self.targets else state_columns(self.system, data.states, np.int64)
        return labels | dict(zip(COLUMNS, data[1:], strict=True))
