"""What a method is given, and what it hands back: an answer, and the evidence to validate it by."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from mesoscopic.diagnostics import Diagnostic
from mesoscopic.problems.options import Options
from mesoscopic.validation.policy import Policy

if TYPE_CHECKING:  # --help imports this module
    from mesoscopic.problems.problem import Problem
    from mesoscopic.problems.result import Approximation, Result
    from mesoscopic.validation.convergence import Convergence

Data = TypeVar("Data")


@dataclass(frozen=True, kw_only=True)
class Controls(Options):
    """The options as a solver gets them: with the number of runs settled, and the policy."""

    replicates: int = 1
    policy: Policy


@dataclass(frozen=True)
class Solution(Generic[Data]):
    data: Data
    settings: dict[str, Any] = field(default_factory=dict)
    diagnostics: Sequence[Diagnostic] = ()
    """What the method itself finds wrong, such as runs that did not finish."""
    approximation: Approximation | None = None
    exact: Result[Data] | None = None
    """A reference solution, if the method found one along the way."""
    convergence: Convergence | None = None
    """Of the runs behind a stationary answer."""
    lengthened: Callable[[], Solution[Data]] | None = None
    """The same from longer runs, if those can be afforded."""
    stand_in: Problem[Any] | None = None
    """What to solve and validate in its place, if the answer itself has no estimates."""
