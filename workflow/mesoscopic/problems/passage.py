"""How long does the group take to get somewhere, and how long does it stay?"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mesoscopic.errors import MethodError
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.problems.axes import in_any_order
from mesoscopic.problems.problem import (
    AtTimes,
    Columns,
    Curve,
    Data,
    Estimate,
    Problem,
    share_stderr,
)
from mesoscopic.problems.questions import FIRST_PASSAGE, RESIDENCE, SURVIVAL
from mesoscopic.theory.numeric.entry import entry_states

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FirstPassage:
    kind: ClassVar[str] = FIRST_PASSAGE.kind

    mean: float
    stderr: float = 0.0
    """Zero for a solver."""
    censored: int = 0
    """The runs that had not arrived."""
    seed: int | None = None
    times: Floats = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)
    """Each run's time: NaN if it had not arrived, and inf if it was trapped and never would."""
    attrs: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """The model and the settings used, as in a frame's `attrs`."""
    curve: Callable[[Floats], Floats] | None = field(default=None, repr=False, compare=False)
    """The survival at sorted times."""
    given_up_at: float = field(default=math.inf, repr=False, compare=False)

    def survival(self, times: ArrayLike) -> Floats:
        """The probability of not yet having arrived, at each of `times`."""
        if self.curve is None:
            raise MethodError("this result holds only a mean. Get one from first_passage.")
        distinct, positions = in_any_order("times", times)
        return self.curve(distinct)[positions]


@dataclass(frozen=True, eq=False)
class Arrival(Problem[Data]):
    """A question about the time that it takes to reach a target."""

    keyword: ClassVar[str] = "until"

    targets: Sequence[Expr]
    written: object = None
    """What the user gave for `keyword`."""

    @property
    def request(self) -> Mapping[str, Any]:
        return {self.keyword: self.written}

    @property
    def formulas(self) -> Sequence[object]:
        return [self.written]


class MeanTime(Arrival[FirstPassage]):
    def legs(self) -> list["Passage"]:
        """The passages whose mean times it is the mean of, if each starts at one state."""
        raise NotImplementedError

    def estimates(self, data: FirstPassage, reference: FirstPassage) -> Iterator[Estimate]:
        freedom = len(data.times) - 1 if len(data.times) else math.inf
        yield Estimate("the mean time", data.mean, data.stderr, data.mean, freedom=freedom)


class Passage(MeanTime):
    """From the initial state until its one target is first reached."""

    question = FIRST_PASSAGE

    def legs(self) -> list["Passage"]:
        return [self]

    def survival(self, times: Floats) -> "Survival":
        return Survival(self.system, times, self.targets, self.written)


class Residence(MeanTime):
    """From reaching either of its two targets until reaching the other, in the long run."""

    question, keyword = RESIDENCE, "threshold"

    def legs(self) -> list[Passage]:
        entries = entry_states(self.system, *map(forgiving, self.targets)) or ()
        starts = map(self.system.starting_at, entries)
        return [Passage(at, [to]) for at, to in zip(starts, self.targets[::-1], strict=False)]


@dataclass(frozen=True, eq=False)
class Survival(Arrival[Curve], AtTimes[Curve]):
    """The probability that a passage is still under way."""

    question = SURVIVAL

    def from_runs(self, arrivals: Floats, given_up_at: float) -> Curve:
        """All unfinished runs stop at the same time, so up to then this is Kaplan and Meier's."""
        shares = 1 - np.sort(arrivals).searchsorted(self.times, side="right") / len(arrivals)
        if np.isnan(arrivals).any():
            shares[self.times > given_up_at] = np.nan
        return Curve(shares, share_stderr(shares, len(arrivals)))

    def estimates(self, data: Curve, reference: Curve) -> Iterator[Estimate]:
        for time, value, stderr in zip(self.times, data.values, data.stderr, strict=True):
            yield Estimate.probability(f"the survival at time {time:g}", value, stderr)

    def table(self, data: Curve) -> Columns:
        return {"time": self.times, "probability": data.values, "stderr": data.stderr}


def survival_table(passage: FirstPassage, times: Floats) -> "pd.DataFrame":
    import pandas as pd

    survival = passage.survival(times)
    stderr = share_stderr(survival, len(passage.times) or None)
    table = pd.DataFrame({"time": times, "probability": survival, "stderr": stderr})
    table.attrs = passage.attrs | {"kind": SURVIVAL.kind}
    return table
