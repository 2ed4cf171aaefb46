"""`autocorrelation` and `spectrum`: how an observable fluctuates in the stationary state."""

from typing import Any

import numpy as np

from mesoscopic.errors import check_choice
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.model.yaml.document import Section
from mesoscopic.problems import fluctuations
from mesoscopic.problems.problem import Curve
from mesoscopic.problems.result import Result
from mesoscopic.scans.keys import Axis, or_yes, values_of
from mesoscopic.scans.stages.stage import Stage, Tabulated
from mesoscopic.theory.numeric.timescales import time_scales

_VALUES = 61


class _OfObservable(Section):
    observable: str | None = None
    """An observable or a species. The default is the model's first observable."""
    quasi: bool = False
    """Whether it is conditional on survival. It is in any case if the model dies out."""


class Autocorrelation(_OfObservable):
    lags: Axis | None = None
    """A list or a range. The default reaches 5 relaxation times."""


class Spectrum(_OfObservable):
    frequencies: Axis | None = None
    """Angular, as a list or a range. The default reaches a few times the model's own rates."""


def _pose_lags(system: System, wanted: Autocorrelation, method: str) -> fluctuations.Fluctuation:
    lags = _given_or_up_to(wanted.lags, 5 * time_scales(system).slow)
    return fluctuations.Autocorrelation.of(system, _named(system, wanted), lags, wanted.quasi)


def _pose_spectrum(system: System, wanted: Spectrum, method: str) -> fluctuations.Fluctuation:
    scales = time_scales(system)
    frequencies = _given_or_up_to(wanted.frequencies, min(3 / scales.fast, 50 / scales.slow))
    return fluctuations.Spectrum.of(system, _named(system, wanted), frequencies, wanted.quasi)


def _given_or_up_to(axis: Any, highest: float) -> Floats:
    return np.linspace(0, highest, _VALUES) if axis is None else values_of(axis)


def _named(system: System, wanted: _OfObservable) -> str | None:
    if wanted.observable is not None:
        known = [*system.model.observables, *system.model.species]
        check_choice("observable or species", wanted.observable, known)
    return wanted.observable


def _curve(result: Result[Curve], wanted: _OfObservable) -> Tabulated:
    columns, name = result.problem.table(result.data), result.problem.request["observable"]
    return Tabulated([], [{"observable": [name] * len(columns["stderr"]), **columns}])


AUTOCORRELATION, SPECTRUM = (
    Stage(kind.question.kind, or_yes(section), kind.question, pose, _curve, columns=kind.columns)
    for kind, section, pose in (
        (fluctuations.Autocorrelation, Autocorrelation, _pose_lags),
        (fluctuations.Spectrum, Spectrum, _pose_spectrum),
    )
)
