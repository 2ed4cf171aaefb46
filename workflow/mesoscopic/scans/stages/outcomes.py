"""`outcomes`: the chance of each end, and the mean time given that end."""

import re
from typing import Any

from mesoscopic.errors import ArgumentError, quoted
from mesoscopic.model.system import System
from mesoscopic.questions.methods.table import OUTCOMES
from mesoscopic.questions.outcomes import COLUMNS, outcome_columns, parse_ends
from mesoscopic.scans.keys import option_keys
from mesoscopic.scans.stages.stage import Point, PointResult, Row, Stage, note_approximation

_Options: Any = option_keys("replicates", "max_time")


class Outcomes(_Options):
    ends: dict[str, str] | None = None
    """A condition for each name. The default is every absorbing state."""


def _outcomes(point: Point, wanted: Outcomes) -> PointResult:
    system, method, options = point
    found = OUTCOMES.answered_by(method)(system, options, parse_ends(system, wanted.ends))
    note_approximation(found.details)
    rows = []
    for i, name in enumerate(wanted.ends or ()):
        rows.append(Row(f"probability_{name}", found.probability[i], found.stderr[i]))
        rows.append(Row(f"mean_time_{name}", found.mean_time[i], found.mean_time_stderr[i]))
    return PointResult(rows, [outcome_columns(system, wanted.ends, found)])


def _check(system: System, wanted: Outcomes) -> list[object]:
    parse_ends(system, wanted.ends)
    for name in wanted.ends or ():
        if not re.fullmatch(r"\w[\w .+-]{0,59}", name):
            raise ArgumentError(
                f"{quoted(name)} cannot name an end, since it names a plot's file. Use up to 60 "
                "letters, digits, spaces, _ + - and ., beginning with a letter or a digit."
            )
    return list((wanted.ends or {}).values())


OUTCOMES_STAGE = Stage(
    key="outcomes",
    table="outcomes",
    question=OUTCOMES,
    run=_outcomes,
    check=_check,
    lists_species=True,
    columns=("outcome", *COLUMNS),
)
