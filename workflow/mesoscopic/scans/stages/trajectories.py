"""`trajectories`: paths at evenly spaced times."""

from typing import Any

import numpy as np

from mesoscopic.questions.methods.table import SIMULATE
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


def _paths(point: Point, wanted: Trajectories) -> PointResult:
    system, method, options = point
    end = wanted.duration or _RELAXATIONS_SHOWN * time_scales(system).slow
    paths = SIMULATE.answered_by(method)(system, options, np.linspace(0, end, wanted.samples))
    # One table holds every method, so whole counts become floats too.
    counts = system.model.species
    return PointResult([], (part | {n: part[n] * 1.0 for n in counts} for part in paths.parts))


TRAJECTORIES_STAGE = Stage(key="trajectories", table="trajectories", question=SIMULATE, run=_paths)
