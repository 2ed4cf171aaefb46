"""`autocorrelation` and `spectrum`: how an observable fluctuates in the steady state."""

from typing import Any

import numpy as np

from mesoscopic.errors import check_choice
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.model.yaml.document import Section
from mesoscopic.questions.fluctuations import COLUMNS, observed, steady_curve
from mesoscopic.questions.methods.table import AUTOCORRELATION, SPECTRUM, Question
from mesoscopic.scans.keys import Axis, values_of
from mesoscopic.scans.stages.stage import Point, PointResult, Stage
from mesoscopic.theory.numeric.timescales import time_scales

_VALUES = 61


class _OfObservable(Section):
    observable: str | None = None
    """An observable or a species. The default is the model's first observable."""


class Autocorrelation(_OfObservable):
    lags: Axis | None = None
    """A list or a range. The default reaches 5 relaxation times."""


class Spectrum(_OfObservable):
    frequencies: Axis | None = None
    """Angular, as a list or a range. The default reaches a few times the model's own rates."""


def _autocorrelation(point: Point, wanted: Autocorrelation) -> PointResult:
    lags = _given_or_up_to(wanted.lags, 5 * time_scales(point.system).slow)
    return _curve(AUTOCORRELATION, point, wanted, lags)


def _spectrum(point: Point, wanted: Spectrum) -> PointResult:
    scales = time_scales(point.system)
    highest = min(3 / scales.fast, 50 / scales.slow)
    return _curve(SPECTRUM, point, wanted, _given_or_up_to(wanted.frequencies, highest))


def _given_or_up_to(axis: Any, highest: float) -> Floats:
    return np.linspace(0, highest, _VALUES) if axis is None else values_of(axis)


def _curve(question: Question[Any], point: Point, wanted: _OfObservable, at: Floats) -> PointResult:
    system, method, options = point
    name, expr = observed(system, wanted.observable)
    columns, _ = steady_curve(question, method, system, options, expr, at)
    return PointResult([], [{"observable": [name] * len(at), **columns}])


def _check(system: System, wanted: _OfObservable) -> list[object]:
    if wanted.observable is not None:
        known = [*system.model.observables, *system.model.species]
        check_choice("observable or species", wanted.observable, known)
    return []


AUTOCORRELATION_STAGE, SPECTRUM_STAGE = (
    Stage(
        key=question.name,
        table=question.name,
        question=question,
        run=run,
        check=_check,
        scan_options=question.options,
        columns=COLUMNS[question.name],
    )
    for question, run in ((AUTOCORRELATION, _autocorrelation), (SPECTRUM, _spectrum))
)
