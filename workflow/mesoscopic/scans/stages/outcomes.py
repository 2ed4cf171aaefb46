"""`outcomes`: the probability of each outcome, and the mean time given that outcome."""

import re
from typing import Any

from mesoscopic.errors import ArgumentError, quoted
from mesoscopic.model.system import System
from mesoscopic.problems import outcomes
from mesoscopic.problems import questions as q
from mesoscopic.problems.result import Result
from mesoscopic.scans.keys import option_keys, or_yes
from mesoscopic.scans.stages.stage import Row, Stage, Tabulated, whole_table

_Options: Any = option_keys("replicates", "max_time")


class Outcomes(_Options):
    ends: dict[str, str] | None = None
    """A condition for each name. The default is every absorbing state."""


def _pose(system: System, wanted: Outcomes, method: str) -> outcomes.Outcomes:
    for name in wanted.ends or ():
        if not re.fullmatch(r"\w[\w .+-]{0,59}", name):
            raise ArgumentError(
                f"{quoted(name)} cannot name an outcome, since it names a plot's file. Use up to "
                "60 letters, digits, spaces, _ + - and ., beginning with a letter or a digit."
            )
    return outcomes.Outcomes.named(system, wanted.ends)


def _tabulate(result: Result[outcomes.Endings], wanted: Outcomes) -> Tabulated:
    rows, found = [], result.data
    for i, name in enumerate(wanted.ends or ()):
        rows.append(Row(f"probability_{name}", found.probability[i], found.stderr[i]))
        rows.append(Row(f"mean_time_{name}", found.mean_time[i], found.mean_time_stderr[i]))
    return whole_table(result, wanted)._replace(rows=rows)


OUTCOMES = Stage(
    key="outcomes",
    section=or_yes(Outcomes),
    question=q.OUTCOMES,
    pose=_pose,
    tabulate=_tabulate,
    columns=("outcome", *outcomes.COLUMNS),
    lists_species=True,
)
