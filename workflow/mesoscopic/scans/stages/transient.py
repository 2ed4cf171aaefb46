"""`transient` and `survival`: each observable's law in time, and the chance of no arrival yet."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mesoscopic.model.conditions import parse_condition
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.axes import check_values
from mesoscopic.questions.methods.table import SURVIVAL, TRANSIENT
from mesoscopic.questions.results import Snapshot, share_stderr
from mesoscopic.questions.statistics import Distribution
from mesoscopic.scans.keys import Axis, option_keys, values_of
from mesoscopic.scans.stages.stage import Point, PointResult, Row, Stage
from mesoscopic.theory.numeric.timescales import time_scales

_RELAXATIONS_SHOWN = (0.05, 0.2, 0.5, 1, 2, 5)
_Options: Any = option_keys("replicates")


class Transient(_Options):
    times: Axis | None = None
    """A list or a range. The default is six times, up to 5 relaxation times."""


class Survival(_Options):
    until: str
    """A condition, timed from the initial state."""
    times: Axis
    """A list or a range."""


def _sorted_times(axis: Any) -> Floats:
    return np.unique(check_values("times", values_of(axis).tolist()))


def _laws(point: Point, wanted: Transient) -> PointResult:
    system, method, options = point
    if wanted.times is None:
        times = time_scales(system).slow * np.array(_RELAXATIONS_SHOWN)
    else:
        times = _sorted_times(wanted.times)
    laws, details = TRANSIENT.answered_by(method)(system, options, times)
    rows = (
        [Row("transient_error_bound", details["error_bound"])] if "error_bound" in details else []
    )
    return PointResult(rows, _marginals(system, times, laws))


def _marginals(system: System, times: Floats, laws: list[Snapshot]) -> Iterator[dict[str, Any]]:
    for time, law in zip(times, laws, strict=True):
        for name, expr in system.model.measured.items():
            values = system.evaluate([expr], law.states, time).T
            merged = Distribution.of(values, law.probability[:, None, None])
            probability = merged.weights[:, 0, 0]
            yield {
                "time": np.full(len(probability), time),
                "observable": [name] * len(probability),
                "value": merged.values[:, 0],
                "probability": probability,
                "stderr": share_stderr(probability, law.runs),
            }


def _check_transient(system: System, wanted: Transient) -> list[object]:
    if wanted.times is not None:
        _sorted_times(wanted.times)
    return []


def _survival(point: Point, wanted: Survival) -> PointResult:
    system, method, options = point
    condition, times = parse_condition(system, wanted.until), _sorted_times(wanted.times)
    curve = SURVIVAL.answered_by(method)(system, options, condition, times)
    return PointResult([], [{"time": times, "probability": curve.values, "stderr": curve.stderr}])


def _check_survival(system: System, wanted: Survival) -> list[object]:
    parse_condition(system, wanted.until)
    _sorted_times(wanted.times)
    return [wanted.until]


TRANSIENT_STAGE = Stage(
    key="transient", table="transient", question=TRANSIENT, run=_laws, check=_check_transient
)
SURVIVAL_STAGE = Stage(
    key="survival", table="survival", question=SURVIVAL, run=_survival, check=_check_survival
)
