"""`trajectories`: paths at evenly spaced times."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from mesoscopic.methods.table import methods_for
from mesoscopic.model.system import System
from mesoscopic.problems import questions as q
from mesoscopic.problems.axes import check_columns_free
from mesoscopic.problems.paths import EveryEvent, Paths
from mesoscopic.problems.problem import Columns
from mesoscopic.problems.result import Result
from mesoscopic.scans.keys import Positive, Steps, option_keys, or_yes
from mesoscopic.scans.stages.stage import Stage, Tabulated
from mesoscopic.theory.numeric.timescales import time_scales

_RELAXATIONS_SHOWN = 20
_Options: Any = option_keys("replicates", replicates=1)


class Trajectories(_Options):
    duration: Positive | None = None
    """The default is 20 relaxation times."""
    samples: Steps = 1001
    """Evenly spaced times, the start and the end included."""
    every_event: bool = False
    """Whether the SSA also gives a row for each event, with its `reaction`."""


def _pose(system: System, wanted: Trajectories, method: str) -> Paths:
    check_columns_free(system, ["reaction"] * wanted.every_event, also=system.model.parameters)
    end = wanted.duration or _RELAXATIONS_SHOWN * time_scales(system).slow
    has_events = wanted.every_event and method in methods_for(q.EVERY_EVENT)
    return (EveryEvent if has_events else Paths)(system, np.linspace(0, end, wanted.samples))


def _tabulate(result: Result[Iterator[Columns]], wanted: Trajectories) -> Tabulated:
    def alike(part: Columns) -> Columns:
        """One table holds every method, so all have real counts, and all or none a reaction."""
        if wanted.every_event and "reaction" not in part:
            part["reaction"] = pa.nulls(len(part["time"]), pa.large_string())
        return part | {name: part[name] * 1.0 for name in result.problem.system.model.species}

    return Tabulated([], map(alike, result.data))


TRAJECTORIES = Stage(
    "trajectories", or_yes(Trajectories), q.PATHS, _pose, _tabulate, lists_species=True
)
