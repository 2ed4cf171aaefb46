"""The kinds of work that a scan can ask for, and the table that each fills."""

from collections.abc import Iterable
from typing import Any, NamedTuple


class Stage(NamedTuple):
    table: str
    """The file's name, beside the summary."""
    settings: tuple[str, ...]
    """The keys of a scan that a solver's answer depends on."""
    simulation_settings: tuple[str, ...] = ()
    """Those that only a simulation depends on."""


_LENGTHS = ("replicates", "duration", "burn_in")
STAGES = {
    "steady_state": Stage("distributions", (), _LENGTHS),
    "joint": Stage("joint", ("joint",), _LENGTHS),
    "residence": Stage("stays", ("residence",)),
    "trajectories": Stage("trajectories", ("trajectories",)),
    "snapshots": Stage("snapshots", ("snapshots",)),
}
RESERVED_COLUMNS = (
    *("point", "method", "quantity", "value", "stderr", "status", "note"),
    *("observable", "probability", "replicate", "time"),
)


class Task(NamedTuple):
    stage: str
    method: str

    @property
    def column(self) -> str:
        """The grid's column that names each point's batch."""
        return f"batch:{self.stage}:{self.method}"


class Row(NamedTuple):
    """One line of a summary."""

    quantity: str
    value: float
    stderr: float = 0.0
    status: str = "ok"
    note: str = ""


class Outcome(NamedTuple):
    """One point's results."""

    rows: list[Row]
    details: Iterable[dict[str, Any]] = ()
    """Columns for the stage's table, in pieces."""
