"""`transient` and `survival`: each observable's distribution in time, and a passage's survival."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mesoscopic.model.conditions import parse_condition
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.problems import passage, transient
from mesoscopic.problems import questions as q
from mesoscopic.problems.axes import check_values
from mesoscopic.problems.distribution import Distribution
from mesoscopic.problems.problem import Columns, share_stderr
from mesoscopic.problems.result import Result
from mesoscopic.scans.keys import Axis, option_keys, or_yes, values_of
from mesoscopic.scans.stages.stage import Row, Stage, Tabulated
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


def _pose_transient(system: System, wanted: Transient, method: str) -> transient.Transient:
    if wanted.times is None:
        return transient.Transient(system, time_scales(system).slow * np.array(_RELAXATIONS_SHOWN))
    return transient.Transient(system, _sorted_times(wanted.times))


def _tabulate(result: Result[list[transient.Snapshot]], wanted: Transient) -> Tabulated:
    bound = result.settings.get("error_bound")
    rows = [] if bound is None else [Row("transient_error_bound", bound)]
    return Tabulated(rows, _marginals(result.problem, result.data))


def _marginals(problem: Any, snapshots: list[transient.Snapshot]) -> Iterator[Columns]:
    for time, (states, weights, runs) in zip(problem.times, snapshots, strict=True):
        for name, expr in problem.system.model.measured.items():
            merged = Distribution.of(problem.system.evaluate([expr], states, time).T, weights)
            probability = merged.weights[:, 0, 0]
            yield {
                "time": np.full(len(probability), time),
                "observable": [name] * len(probability),
                "value": merged.values[:, 0],
                "probability": probability,
                "stderr": share_stderr(probability, runs),
            }


def _pose_survival(system: System, wanted: Survival, method: str) -> passage.Survival:
    target = parse_condition(system, wanted.until)
    return passage.Passage(system, [target], wanted.until).survival(_sorted_times(wanted.times))


TRANSIENT = Stage("transient", or_yes(Transient), q.TRANSIENT, _pose_transient, _tabulate)
SURVIVAL = Stage("survival", Survival | None, q.SURVIVAL, _pose_survival)
