"""What a method gives back, in one form for solvers and simulators."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.questions.statistics import Distribution

Views = Sequence[Sequence[Expr]]
"""The groups of expressions whose joint laws are wanted."""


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
