"""The step at which each SDE solver has the same weak error, so that their costs compare fairly."""

import dataclasses
import warnings

import mesoscopic as ms
import numpy as np

from benchmarks import simulators
from benchmarks.workloads import WORKLOADS

ERROR = 0.01  # in the variance of A, at the worst of a few times
_TIMES = np.arange(0, 129, 32.0)
_REPLICATES = 400_000  # which measure a variance to about 0.2%
_STEPS = _TIMES[1] / np.array([2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128])


def _error(solver: str, step: float) -> float:
    work = dataclasses.replace(WORKLOADS["sde"], duration=_TIMES[-1], replicates=_REPLICATES)
    work.times, work.step = _TIMES, step
    exact = ms.transient(work.system.model, work.size, _TIMES[1:], method="master")
    deviations = (exact["A"] - work.initial["A"]) ** 2 * exact["probability"]
    with warnings.catch_warnings(action="ignore"):  # the first steps are too long on purpose
        counts = simulators.by_name(solver, work)(1)[:, 1:, 0]
    return float(np.abs(counts.var(axis=0) / deviations.groupby(exact["time"]).sum() - 1).max())


def step_for_equal_error(solver: str) -> float:
    """Shorten the step until the error is small enough, and interpolate between the last two."""
    errors: list[float] = []
    while not (errors and errors[-1] < ERROR):
        errors.append(_error(solver, float(_STEPS[len(errors)])))
    last_two = np.log([errors, _STEPS[: len(errors)]])[:, :-3:-1]
    return float(np.exp(np.interp(np.log(ERROR), last_two[0], last_two[1])))
