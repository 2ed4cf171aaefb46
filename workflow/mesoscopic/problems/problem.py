"""A problem is one question about one system. A method solves it, and the result is validated."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from mesoscopic.errors import InputError
from mesoscopic.model import expression as ex
from mesoscopic.model.lattice import Floats
from mesoscopic.model.reactions import SIZE
from mesoscopic.model.system import System
from mesoscopic.problems.questions import Question

if TYPE_CHECKING:  # a workflow is planned without it
    import pandas as pd

Data = TypeVar("Data")
Columns = dict[str, Any]


class Estimate(NamedTuple):
    """One number of a result, in the form in which validation compares it."""

    name: str
    value: float
    stderr: float
    scale: float
    """What a bias is a share of: a standard deviation, a variance or a time."""
    magnitude: float = 0.0
    """Of the numbers that it was worked out from, which sets its rounding error."""
    freedom: float = math.inf
    """The degrees of freedom of the standard error."""

    @classmethod
    def probability(cls, name: str, value: float, stderr: float) -> "Estimate":
        """Its scale is the standard deviation of a yes or no."""
        return cls(name, value, stderr, math.sqrt(max(value * (1 - value), 0)), magnitude=1.0)


class Curve(NamedTuple):
    """A value at each of the times, lags or frequencies asked for."""

    values: Floats
    stderr: Floats
    freedom: float = math.inf

    @classmethod
    def exact(cls, values: Floats) -> "Curve":
        return cls(values, np.zeros(len(values)))


@dataclass(frozen=True, eq=False)
class Problem(Generic[Data]):
    """The type argument is the form in which every method gives the answer."""

    question: ClassVar[Question]
    system: System

    @property
    def request(self) -> Mapping[str, Any]:
        """What was asked, for the result's `attrs`."""
        return {}

    @property
    def formulas(self) -> Sequence[object]:
        """The user's own in this request, which may use names that the model itself does not."""
        return ()

    @property
    def horizon(self) -> float:
        """The last time that is asked about."""
        return math.inf

    def estimates(self, data: Data, reference: Data) -> Iterator[Estimate]:
        """The numbers in `data` to validate. `reference` chooses any states and quantiles."""
        return iter(())

    def table(self, data: Any) -> "Columns | pd.DataFrame":
        """By default the answer makes its own."""
        return data.table()

    def as_answered(self, settings: Mapping[str, Any]) -> "Problem[Data]":
        """What a solution with these settings answers, and so is to be validated as."""
        return self

    def explained(self, error: InputError) -> InputError:
        """A method's error, in the terms of this question."""
        return error


@dataclass(frozen=True, eq=False)
class AtTimes(Problem[Data]):
    times: Floats
    """In order."""

    @property
    def horizon(self) -> float:
        return self.times[-1]


def share_stderr(shares: Floats, runs: int | None) -> Floats:
    """Agresti and Coull's, so that what no run did is not called impossible. A solver has none."""
    if runs is None:
        return np.zeros(len(shares))
    softened = (shares * runs + 2) / (runs + 4)
    return np.sqrt(softened * (1 - softened) / (runs + 4))


def idle_settings(system: System, formulas: Iterable[object]) -> Iterator[str]:
    """A warning for each size or parameter that was set, and that no formula reads."""
    model = system.model
    read = {*model.names_read, *system.names_read, *ex.names(*map(model.parse, formulas))}
    sets_counts = not model.initial or system.size == system.initial.sum()
    if system.size is not None and SIZE not in read and not sets_counts:
        yield (
            f"the size N = {system.size} has no effect: {model.name} fixes its own starting "
            "counts, and none of its rates depends on N. Leave the size out, or set the counts "
            "with `initial`."
        )
    for name in model.overridden:
        if name not in read:
            yield (
                f"the parameter {name} has no effect: no rate, observable or starting count of "
                f"{model.name} uses it. Use it in the model, or do not set it."
            )
