"""A stage is a key of a scan that poses a problem at every point, and fills one table."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from mesoscopic.diagnostics import Diagnostic
from mesoscopic.errors import AbsorbedError
from mesoscopic.model.model import Model
from mesoscopic.model.system import System
from mesoscopic.problems.fluctuations import Fluctuation
from mesoscopic.problems.options import Options
from mesoscopic.problems.problem import Columns, Problem
from mesoscopic.problems.questions import Question
from mesoscopic.problems.result import Result
from mesoscopic.problems.stationary import Stationary
from mesoscopic.solve import solve
from mesoscopic.validation.policy import Policy


class Row(NamedTuple):
    """One line of a summary."""

    quantity: str
    value: float
    stderr: float = 0.0
    status: str = "ok"
    note: str = ""


class Tabulated(NamedTuple):
    rows: list[Row]
    details: Iterable[Columns] = ()
    """For the stage's table, in pieces."""


def whole_table(result: Result[Any], wanted: Any) -> Tabulated:
    return Tabulated([], [dict(result.problem.table(result.data).items())])


class Stage(NamedTuple):
    """`wanted`, in its functions, is what the scan has under its key."""

    key: str
    section: Any
    """The type of that."""
    question: Question
    pose: Callable[[System, Any, str], Problem[Any]]
    """From the system, what is wanted, and the method. It is tried before any job starts."""
    tabulate: Callable[[Result[Any], Any], Tabulated] = whole_table
    quantities: Callable[[Model], list[str]] | None = None
    """Its rows of the summary. With none, it has a row, named by its key, only to flag a point."""
    columns: tuple[str, ...] = ()
    """Those of its table that other scans leave free as names of species and parameters."""
    lists_species: bool = False
    """Whether its table may have a column for each species."""
    file: str | None = None
    """The name of its table, if that is not the key."""
    default: Any = None
    help: str | None = None

    @property
    def table(self) -> str:
        return self.file or self.key


class Task(NamedTuple):
    stage: str
    method: str

    @property
    def column(self) -> str:
        """The grid's column that names each point's batch."""
        return f"batch:{self.stage}:{self.method}"


def solve_point(
    problem: Problem[Any], method: str, options: Options, policy: Policy
) -> Result[Any]:
    """As `solve`, with the remarks for which a summary has no column."""
    remarks = []
    try:
        result = solve(problem, method, options, policy)
    except AbsorbedError:
        if not isinstance(problem, Stationary | Fluctuation) or problem.quasi:
            raise
        result = solve(replace(problem, quasi=True), method, options, policy)
    if result.problem.request.get("quasi") and not problem.request["quasi"]:
        subject = problem.question.subject.removeprefix("stationary ")
        cause = f"the model gets absorbed; this is the {subject} until then."
        remarks.append(Diagnostic("quasi_stationary", cause))
    if (error := result.settings.get("approximation_error", 0.0)) >= policy.noteworthy_error:
        cause = f"beside stderr, allow for an approximation error of {error:.1%}."
        remarks.append(Diagnostic("ok", cause))
    return replace(result, diagnostics=[*result.diagnostics, *remarks])
