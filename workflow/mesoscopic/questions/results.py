"""What a method gives back, in one form for solvers and simulators."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mesoscopic.errors import MethodError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.questions.axes import in_any_order
from mesoscopic.questions.statistics import Distribution

Views = Sequence[Sequence[Expr]]
"""The groups of expressions whose joint laws are wanted."""

APPROXIMATION_ERROR = "approximation_error"
"""Among a result's details: what it likely loses to a diffusion, as a share of its spread."""


class Paths(NamedTuple):
    parts: Iterator[dict[str, Any]]
    """Columns, a bounded number of rows at a time. The work is done as they are read."""
    details: dict[str, Any]
    """The settings used."""


@dataclass(frozen=True)
class SteadyState:
    laws: list[Distribution]
    """One for each view."""
    details: dict[str, Any]
    """The settings used, and such by-products as `edge_mass` and `extinction_time`."""


@dataclass(frozen=True)
class FirstPassage:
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

    def survival(self, times: ArrayLike) -> Floats:
        """The chance of not yet having arrived, at each of `times`."""
        if self.curve is None:
            raise MethodError("this result holds only a mean. Get one from first_passage.")
        distinct, positions = in_any_order("times", times)
        return self.curve(distinct)[positions]


class Curve(NamedTuple):
    """A value at each of the times, lags or frequencies asked for."""

    values: Floats
    stderr: Floats
    details: dict[str, Any]


class Snapshot(NamedTuple):
    """The law at one time."""

    states: np.ndarray
    """[state, variable]"""
    probability: Floats
    runs: int | None = None
    """How many it was estimated from; None for a solver."""

    @property
    def stderr(self) -> Floats:
        return share_stderr(self.probability, self.runs)


class Transient(NamedTuple):
    laws: list[Snapshot]
    """One for each time."""
    details: dict[str, Any]


class Outcomes(NamedTuple):
    """An entry for each end or, if none was named, for each absorbing state."""

    states: np.ndarray
    probability: Floats
    stderr: Floats
    mean_time: Floats
    mean_time_stderr: Floats
    details: dict[str, Any]


def share_stderr(shares: Floats, runs: int | None) -> Floats:
    """Agresti and Coull's, so that what no run did is not called impossible."""
    if runs is None:
        return np.zeros(len(shares))
    softened = (shares * runs + 2) / (runs + 4)
    return np.sqrt(softened * (1 - softened) / (runs + 4))
