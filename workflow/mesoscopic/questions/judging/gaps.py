"""The numbers in which an approximate answer is held against a better one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mesoscopic.model.system import System
from mesoscopic.questions.judging.marginals import marginals
from mesoscopic.questions.results import (
    Curve,
    FirstPassage,
    Outcomes,
    Snapshot,
    SteadyState,
    Views,
)
from mesoscopic.questions.statistics import Estimate

_ROUNDING = 1e-9
_STATES = 8


class Gap(NamedTuple):
    what: str
    value: float
    truth: float
    stderr: float
    """The larger of the two sides'."""
    scale: float
    """What a bias is a share of: a standard deviation, a variance or a time."""
    rounding: float

    @property
    def size(self) -> float:
        return max(abs(self.value - self.truth) - self.rounding, 0.0)

    def exceeds(self, bias: float, sigmas: float) -> bool:
        return self.size > bias * self.scale + sigmas * self.stderr

    def __str__(self) -> str:
        return f"{self.what} is {self.value:.4g} where the jumps give {self.truth:.4g}"


def in_steady_law(
    system: System, views: Views, ours: SteadyState, truth: SteadyState
) -> Iterator[Gap]:
    true_laws = marginals(system, views, truth.laws)
    for name, law in marginals(system, views, ours.laws).items():
        found, true = law.moments(), true_laws[name].moments()
        variance, rounding = true["var"].value, _ROUNDING * abs(true["mean"].value)
        for moment, words, scale in (
            ("mean", "mean", np.sqrt(variance)),
            ("var", "variance", variance),
            ("mean_abs", "mean size", np.sqrt(variance)),
        ):
            what = f"the {words} of {name}"
            yield from _gaps(what, found[moment], true[moment], scale, rounding)


def in_mean_time(ours: FirstPassage, truth: FirstPassage) -> Iterator[Gap]:
    scale = truth.mean if np.isfinite(truth.mean) else ours.mean
    return _gaps("the mean time", (ours.mean, ours.stderr), (truth.mean, truth.stderr), scale, 0)


def in_moments(system: System, time: float, ours: Snapshot, truth: Snapshot) -> Iterator[Gap]:
    """In each species' mean, its variance and its chance of being gone."""
    for column, name in enumerate(system.model.species if ours.runs else ()):
        mean = truth.probability @ truth.states[:, column]
        counts = [law.states[:, column] for law in (ours, truth)]
        functions = counts, [(x - mean) ** 2 for x in counts], [x < 0.5 for x in counts]
        averages = [_averages(ours, truth, *f) for f in functions]
        _, variance, none = (true.value for _, true in averages)
        scales = np.array([np.sqrt(variance), variance, _spread_of_chance(none)])
        words = "the mean of", "the variance of", "the chance of no"
        for what, (found, true), scale in zip(words, averages, scales, strict=True):
            yield from _gaps(f"at time {time:g}, {what} {name}", found, true, scale)


def in_states(system: System, time: float, ours: Snapshot, truth: Snapshot) -> Iterator[Gap]:
    """In the chances of each side's likeliest states."""
    laws = (ours, truth) if ours.runs else ()
    for state in (law.states[i] for law in laws for i in np.argsort(-law.probability)[:_STATES]):
        found, true = _averages(ours, truth, *((law.states == state).all(axis=1) for law in laws))
        what = f"at time {time:g}, the chance of {system.describe(state)}"
        yield from _gaps(what, found, true, _spread_of_chance(true.value))


def in_survival(ours: Curve, truth: Curve) -> Iterator[Gap]:
    return _gaps("a survival", ours[:2], truth[:2], _spread_of_chance(truth.values))


def in_outcomes(ours: Outcomes, truth: Outcomes) -> Iterator[Gap]:
    chances = [(side.probability, side.stderr) for side in (ours, truth)]
    yield from _gaps("a chance", chances[0], chances[1], _spread_of_chance(truth.probability))
    times = [(side.mean_time, side.mean_time_stderr) for side in (ours, truth)]
    yield from _gaps("a mean time", times[0], times[1], truth.mean_time, 0)


def in_autocorrelation(ours: Curve, truth: Curve) -> Iterator[Gap]:
    return _gaps("an autocorrelation", ours[:2], truth[:2], 1.0)


def in_spectrum(ours: Curve, truth: Curve) -> Iterator[Gap]:
    return _gaps("a power", ours[:2], truth[:2], truth.values, 0)


def _average(law: Snapshot, f: np.ndarray) -> Estimate:
    """One run's worth is added to the error, so that what no run did is not called impossible."""
    mean = law.probability @ f
    variance = law.probability @ (f - mean) ** 2
    return Estimate(mean, np.sqrt(variance / law.runs) + 1 / law.runs if law.runs else 0.0)


def _averages(
    ours: Snapshot, truth: Snapshot, our_f: np.ndarray, true_f: np.ndarray
) -> tuple[Estimate, Estimate]:
    """A law that is too wide is not excused by its own wide error, so the truth's caps it."""
    found, by_chance = _average(ours, our_f), _average(truth._replace(runs=ours.runs), true_f)
    return found._replace(stderr=min(found.stderr, by_chance.stderr)), _average(truth, true_f)


def _gaps(
    what: str,
    ours: tuple[ArrayLike, ArrayLike],
    truth: tuple[ArrayLike, ArrayLike],
    scale: ArrayLike,
    rounding: float = _ROUNDING,
) -> Iterator[Gap]:
    """Each side is values and their standard errors. Those with no error bar cannot be judged."""
    stderr = np.maximum(ours[1], truth[1])
    for numbers in np.broadcast(ours[0], truth[0], stderr, scale, rounding):
        if not np.isnan(numbers).any():
            yield Gap(what, *map(float, numbers))


def _spread_of_chance(chances: ArrayLike) -> np.ndarray:
    """The standard deviation of a yes or no."""
    return np.sqrt(np.clip(np.multiply(chances, np.subtract(1, chances)), 0, 1))
