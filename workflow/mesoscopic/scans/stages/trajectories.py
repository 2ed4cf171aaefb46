"""`trajectories`: paths at evenly spaced times."""

from typing import Any

import numpy as np
import pyarrow as pa

from mesoscopic.model.system import System
from mesoscopic.questions.axes import check_columns_free
from mesoscopic.questions.methods.table import EVERY_EVENT, SIMULATE
from mesoscopic.scans.keys import Positive, Steps, option_keys
from mesoscopic.scans.stages.stage import Point, PointResult, Stage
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


def _paths(point: Point, wanted: Trajectories) -> PointResult:
    system, method, options = point
    end = wanted.duration or _RELAXATIONS_SHOWN * time_scales(system).slow
    has_events = wanted.every_event and method in EVERY_EVENT.methods
    question = EVERY_EVENT if has_events else SIMULATE
    paths = question.answered_by(method)(system, options, np.linspace(0, end, wanted.samples))

    def alike(part: dict[str, Any]) -> dict[str, Any]:
        """One table holds every method, so all have real counts, and all or none a reaction."""
        if wanted.every_event and not has_events:
            part["reaction"] = pa.nulls(len(part["time"]), pa.large_string())
        return part | {name: part[name] * 1.0 for name in system.model.species}

    return PointResult([], map(alike, paths.parts))


def _check(system: System, wanted: Trajectories) -> list[object]:
    check_columns_free(system, ["reaction"] * wanted.every_event, also=system.model.parameters)
    return []


TRAJECTORIES_STAGE = Stage(
    key="trajectories",
    table="trajectories",
    question=SIMULATE,
    run=_paths,
    check=_check,
    lists_species=True,
)
