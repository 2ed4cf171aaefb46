"""Where does the behaviour change, and what does the flow of the infinite group look like?"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from mesoscopic.errors import ArgumentError, check_choice, located, quoted
from mesoscopic.model.parser import number
from mesoscopic.model.reactions import SIZE
from mesoscopic.model.system import System
from mesoscopic.problems.axes import check_columns_free
from mesoscopic.problems.problem import Problem
from mesoscopic.problems.questions import BIFURCATION, PHASE_PORTRAIT

if TYPE_CHECKING:
    import pandas as pd

DIAGRAM_COLUMNS = ("kind", "branch", "value", "stability")
PORTRAIT_COLUMNS = ("kind", "path", "velocity", "stability")


@dataclass(frozen=True)
class Diagram:
    kind: ClassVar[str] = BIFURCATION.kind

    branches: pd.DataFrame
    """branch, the parameter, proportions, observables, stability; in order along each curve."""
    points: pd.DataFrame
    """kind, value, and the proportions and observables there."""
    modes: pd.DataFrame
    """The parameter, proportions, observables, probability. Empty without a size."""
    attrs: dict[str, Any] = field(default_factory=dict, repr=False)

    def table(self) -> pd.DataFrame:
        """All three in one, told apart by `kind`, with the parameter in `value`."""
        as_value = {self.branches.columns[1]: "value"}
        branches = self.branches.rename(columns=as_value).assign(kind="branch")
        modes = self.modes.rename(columns=as_value).assign(kind="mode")
        return _stacked([self.points, branches, modes], {"branch": -1})


@dataclass(frozen=True)
class PhasePortrait:
    kind: ClassVar[str] = PHASE_PORTRAIT.kind

    fixed_points: pd.DataFrame
    """Counts, observables, stability."""
    flow: pd.DataFrame
    """path, time, counts and observables. On a line: counts, observables and the `velocity` of the
    first species that varies."""
    law: pd.DataFrame
    """The stationary distribution: counts, observables, probability. Empty if it is too large."""
    attrs: dict[str, Any] = field(default_factory=dict, repr=False)

    def table(self) -> pd.DataFrame:
        """All three in one, told apart by `kind`."""
        parts = {"fixed_point": self.fixed_points, "flow": self.flow, "law": self.law}
        return _stacked([part.assign(kind=kind) for kind, part in parts.items()], {"path": -1})


def _stacked(parts: list[pd.DataFrame], absent: Mapping[str, int]) -> pd.DataFrame:
    import pandas as pd

    table = pd.concat(parts, ignore_index=True)
    numbers = {name: value for name, value in absent.items() if name in table}
    table = table.fillna(numbers).astype(dict.fromkeys(numbers, np.int64))
    table = table.astype({"kind": "str", "stability": "str"})
    return table[["kind", *table.columns.drop("kind")]]


@dataclass(frozen=True, eq=False)
class Bifurcation(Problem[Diagram]):
    question = BIFURCATION

    parameter: str
    between: tuple[float, float]
    with_modes: bool
    is_infinite: bool = False
    """Whether the system's size only stands in for an infinite one."""

    @classmethod
    def of(cls, system: System, parameter: str, between: Any, with_modes: bool) -> Bifurcation:
        if parameter == SIZE and SIZE not in system.model.parameters:
            raise ArgumentError(
                "the mean field does not depend on N. Vary another parameter, at each size in turn."
            )
        check_choice("parameter", parameter, system.model.parameters)
        if parameter in getattr(system.model, "structure", ()):
            raise ArgumentError(
                f"{parameter} sets the reactions themselves, by a stoichiometry or an index, so it "
                "cannot vary smoothly. Vary another parameter, at each value of this one in turn."
            )
        check_columns_free(system, DIAGRAM_COLUMNS, also={parameter} - {"value"})
        if isinstance(between, str) or np.shape(between) != (2,):
            raise ArgumentError(f"between must be two numbers, as (0, 0.5), not {quoted(between)}.")
        with located("between"):
            low, high = sorted(map(number, between))
        if low == high:
            raise ArgumentError(f"between needs two different numbers, not {quoted(between)}.")
        return cls(system, parameter, (low, high), with_modes)

    @property
    def request(self) -> Mapping[str, Any]:
        fixed = {n: v for n, v in self.system.model.parameters.items() if n != self.parameter}
        asked = {"parameter": self.parameter, "between": list(self.between), "parameters": fixed}
        return asked | ({"size": None, "initial": None} if self.is_infinite else {})

    @property
    def formulas(self) -> Sequence[object]:
        """A size asks for the modes, even if nothing else depends on it."""
        return [SIZE] if self.with_modes else []


@dataclass(frozen=True, eq=False)
class Portrait(Problem[PhasePortrait]):
    question = PHASE_PORTRAIT

    def __post_init__(self) -> None:
        check_columns_free(self.system, PORTRAIT_COLUMNS)
