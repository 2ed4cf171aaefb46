"""A stage is a key of a scan that asks a question at every point, and fills one table."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from mesoscopic.diagnostics import diagnose
from mesoscopic.model.model import Model
from mesoscopic.model.system import System
from mesoscopic.questions.methods.table import RUNS, Question
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import APPROXIMATION_ERROR

# A scan's own `replicates` are those of its steady state. Other stages have a key for theirs.
SHARED_OPTIONS = tuple(name for name in RUNS if name != "replicates")
_WORTH_A_NOTE = 0.01


class Point(NamedTuple):
    """One method at one point of a scan."""

    system: System
    method: str
    options: Options


class Row(NamedTuple):
    """One line of a summary."""

    quantity: str
    value: float
    stderr: float = 0.0
    status: str = "ok"
    note: str = ""


class PointResult(NamedTuple):
    rows: list[Row]
    details: Iterable[dict[str, Any]] = ()
    """Columns for the stage's table, in pieces."""


def note_approximation(details: dict[str, Any]) -> None:
    """A summary has only `stderr`, so an approximation error that rivals it goes in the note."""
    if (error := details.get(APPROXIMATION_ERROR, 0.0)) >= _WORTH_A_NOTE:
        diagnose("ok", f"beside stderr, allow for an approximation error of {error:.1%}.")


def _no_formulas(system: System, wanted: Any) -> list[object]:
    return []


class Stage(NamedTuple):
    """In each function, the last argument is what the scan has under this stage's key."""

    key: str
    table: str
    """The file's name, beside the summary."""
    question: Question[Any]
    run: Callable[[Point, Any], PointResult]
    quantities: Callable[[Model], list[str]] | None = None
    """Its rows of the summary. With none, it has a row, named by its key, only to flag a point."""
    check: Callable[[System, Any], list[object]] = _no_formulas
    """Raises an error before any job starts, or returns the user's formulas under the key."""
    scan_options: tuple[str, ...] = SHARED_OPTIONS
    """The options that it takes from the scan's own keys."""
    columns: tuple[str, ...] = ()
    """Those of its table that other scans leave free as names of species and parameters."""
    lists_species: bool = False
    """Whether its table may have a column for each species."""
    refine: Callable[[Any], Question[Any]] | None = None
    """The question, if it depends on what is under the key."""

    def asks(self, wanted: Any) -> Question[Any]:
        return self.refine(wanted) if self.refine else self.question


class Task(NamedTuple):
    stage: str
    method: str

    @property
    def column(self) -> str:
        """The grid's column that names each point's batch."""
        return f"batch:{self.stage}:{self.method}"
