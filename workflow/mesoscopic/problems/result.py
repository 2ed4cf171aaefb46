"""What `solve` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

from mesoscopic.diagnostics import Diagnostic, diagnose
from mesoscopic.problems.problem import Data, Problem
from mesoscopic.problems.provenance import run_provenance

if TYPE_CHECKING:
    import pandas as pd

    from mesoscopic.simulation.sde.pilot import Pilot


class Indicator(NamedTuple):
    """A reason to expect an error, which a reference solution can confirm or refute."""

    error: float
    """The most that it is likely to cost, as a share of an estimate's scale."""
    cause: str
    species: tuple[int, ...] = ()
    """Those on which the model can be projected to test it."""


class Approximation(NamedTuple):
    """How a method departs from the jump process, and what it can tell of the cost."""

    name: str
    bias: float
    """What it may cost with no warning, as a share of an estimate's scale."""
    indicators: Sequence[Indicator] = ()
    needs_reference: bool = True
    recorded_as: str | None = None
    """The key in `attrs` for the estimate of that cost."""
    likely_error: float = 0.0
    """That estimate, unless an exact solution gives a better one."""
    step_error: float = 0.0
    """What is added to it in quadrature in any case."""
    pilot: "Pilot | None" = None
    """The runs from which the indicators were worked out."""


@dataclass(frozen=True, eq=False)
class Result(Generic[Data]):
    problem: Problem[Data]
    method: str
    data: Data
    settings: dict[str, Any]
    """Those that were used, and such by-products as `edge_mass`."""
    diagnostics: list[Diagnostic]
    approximation: Approximation | None = None

    @property
    def kind(self) -> str:
        return self.problem.question.kind

    @property
    def warnings(self) -> list[str]:
        """A user who turned validation off need not be warned of that."""
        return [found.message for found in self.diagnostics if found.status != "unvalidated"]

    @property
    def attrs(self) -> dict[str, Any]:
        own = {"kind": self.kind, **self.settings, "warnings": self.warnings}
        return run_provenance(self.problem.system, self.method, **own) | dict(self.problem.request)

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(self.problem.table(self.data), copy=False)
        frame.attrs = self.attrs
        return frame

    def report(self, but: Sequence[Diagnostic] = ()) -> None:
        """To whoever called the public function, who by default sees them as warnings."""
        for found in self.diagnostics:
            if found.message in self.warnings and found not in but:
                diagnose(*found)
