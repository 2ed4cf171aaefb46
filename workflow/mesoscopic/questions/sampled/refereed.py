"""A diffusion's answers in time, held against the master equation wherever that is cheap.

Each function takes `engine`, which makes the simulator for a last time and any sample times. Where
there is no referee, the doubts that it raises from a pilot run stand.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from mesoscopic.doubts import collecting, doubt
from mesoscopic.errors import MethodError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.judging.approximation import (
    BIAS,
    EXACT_INSTEAD,
    if_cheap,
    judge_barrier,
    jumps_to,
)
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import (
    Curve,
    FirstPassage,
    Outcomes,
    Snapshot,
    Transient,
    share_stderr,
)
from mesoscopic.questions.sampled.fluctuations import sampled_autocorrelation, sampled_spectrum
from mesoscopic.questions.sampled.outcomes import sampled_outcomes
from mesoscopic.questions.sampled.passages import sampled_survival
from mesoscopic.questions.sampled.transient import sampled_transient
from mesoscopic.questions.solved import in_time as exact
from mesoscopic.simulation.engine import Engine
from mesoscopic.theory.numeric.timescales import time_scales

_SIGMAS = 3.5  # of sampling error, allowed beside the bias in each of many comparisons
DEARER = 10  # how much more a state costs to follow in time than to solve for once
_STEPS_TO_AN_END = 200
_MOST_STEPS = 10_000  # in a typical run, however quick the quickest end is

T = TypeVar("T")
Maker = Callable[..., Engine]


def transient(engine: Maker, system: System, options: Options, times: Floats) -> Transient:
    def gaps(ours: Transient, truth: Transient) -> Iterator[str]:
        for time, law, true_law in zip(times, ours.laws, truth.laws, strict=True):
            yield from (f"at time {time:g}, {gap}" for gap in _law_gaps(system, law, true_law))

    return _refereed(
        system,
        lambda: sampled_transient(engine(times[-1], times), options, times),
        lambda most: exact.transient(system, Options(), times, most // DEARER),
        gaps,
    )


def survival(
    engine: Maker, system: System, options: Options, condition: Expr, times: Floats
) -> Curve:
    def sample() -> Curve:
        curve = sampled_survival(engine(times[-1], times), options, condition, times)
        typical = times[min(int((curve.values > 0.5).sum()), len(times) - 1)]
        _judge_ends(system, [condition], typical)
        return curve

    return _refereed_survival(system, sample, condition, times)


def with_refereed_curve(passage: FirstPassage, system: System, condition: Expr) -> FirstPassage:
    """A diffusion can have the right mean time, and yet too many early arrivals."""
    return replace(passage, curve=partial(_refereed_curve, passage, system, condition))


def _refereed_curve(
    passage: FirstPassage, system: System, condition: Expr, times: Floats
) -> Floats:
    def sample() -> Curve:
        shares = passage.survival(times)
        return Curve(shares, share_stderr(shares, len(passage.times)), {})

    return _refereed_survival(system, sample, condition, times).values


def _refereed_survival(
    system: System, sample: Callable[[], Curve], condition: Expr, times: Floats
) -> Curve:
    return _refereed(
        system,
        sample,
        lambda most: exact.survival(system, Options(), condition, times, most // DEARER),
        lambda ours, truth: _gaps("a survival", *ours[:2], truth.values, _of_chance(truth.values)),
    )


def outcomes(engine: Maker, system: System, options: Options, ends: list[Expr]) -> Outcomes:
    def sample() -> Outcomes:
        simulator = engine(np.inf)
        with collecting() as doubts:
            found = sampled_outcomes(simulator, options, ends)
        _judge_ends(system, ends, np.nanmax(found.mean_time, initial=0))
        quickest = np.nanmin(found.mean_time, initial=np.inf)
        typical = np.nansum(found.probability * found.mean_time)
        short_enough = max(quickest / _STEPS_TO_AN_END, typical / _MOST_STEPS)
        if options.dt is None and 0 < short_enough < simulator.dt / 2:
            simulator = replace(simulator, dt=short_enough)
            with collecting() as doubts:
                found = sampled_outcomes(simulator, options, ends)
        if 0 < BIAS * quickest < simulator.dt:
            doubt(
                "coarse_step",
                f"dt = {simulator.dt:g} is too coarse for so quick an end. Use dt = "
                f"{quickest / _STEPS_TO_AN_END:.2g} or less.",
            )
        for raised in doubts:
            doubt(*raised)
        return found

    def gaps(ours: Outcomes, truth: Outcomes) -> Iterator[str]:
        chance, time = truth.probability, truth.mean_time
        yield from _gaps("a chance", ours.probability, ours.stderr, chance, _of_chance(chance))
        yield from _gaps("a mean time", ours.mean_time, ours.mean_time_stderr, time, time)

    return _refereed(
        system, sample, lambda most: exact.outcomes(system, Options(), ends, most), gaps
    )


def autocorrelation(
    engine: Maker, system: System, options: Options, observable: Expr, lags: Floats
) -> Curve:
    return _refereed(
        system,
        lambda: sampled_autocorrelation(engine(np.inf), options, observable, lags),
        lambda most: exact.autocorrelation(system, Options(), observable, lags, most // DEARER),
        lambda ours, truth: _gaps("an autocorrelation", *ours[:2], truth.values, 1.0),
    )


def spectrum(
    engine: Maker, system: System, options: Options, observable: Expr, frequencies: Floats
) -> Curve:
    def sample() -> Curve:
        simulator = engine(np.inf)
        # Whole powers of two, until a step is a small part of the quickest cycle.
        while options.dt is None and simulator.dt * frequencies[-1] > 0.1:
            simulator = replace(simulator, dt=simulator.dt / 2)
        return sampled_spectrum(simulator, options, observable, frequencies)

    return _refereed(
        system,
        sample,
        lambda most: exact.spectrum(system, Options(), observable, frequencies, most // DEARER),
        lambda ours, truth: _gaps("a power", *ours[:2], truth.values, truth.values),
    )


def _judge_ends(system: System, ends: list[Expr], time: float) -> None:
    if jumps := min(jumps_to(system, [end]) for end in ends):
        judge_barrier(jumps, time / time_scales(system).slow)


def _refereed(
    system: System,
    sample: Callable[[], T],
    solve: Callable[[int], T],
    gaps: Callable[[T, T], Iterator[str]],
) -> T:
    with collecting() as doubts:
        ours = sample()
    try:
        truth = if_cheap(system, solve)
    except MethodError:
        truth = None
    standing = [found for found in doubts if truth is None or found.status != "approximate"]
    for found in standing:
        doubt(*found)
    is_flagged = any(found.status != "ok" for found in standing)
    if truth is not None and not is_flagged and (gap := next(gaps(ours, truth), None)):
        doubt("approximate", f"the diffusion approximation does not hold: {gap}. {EXACT_INSTEAD}")
    return ours


def _gaps(
    what: str, values: Floats, stderr: Floats, truth: Floats, scale: Floats | float
) -> Iterator[str]:
    for i in np.flatnonzero(np.abs(values - truth) > BIAS * scale + _SIGMAS * stderr + 1e-9):
        yield f"{what} comes out as {values[i]:.4g}, and the jumps give {truth[i]:.4g}"


def _of_chance(chances: Floats) -> Floats:
    """The standard deviation of a yes or no."""
    return np.sqrt(np.clip(chances * (1 - chances), 0, 1))


def _law_gaps(system: System, law: Snapshot, truth: Snapshot) -> Iterator[str]:
    """In each species' mean, its variance and its chance of being gone."""
    for column, name in enumerate(system.model.species if law.runs else ()):
        mean = truth.probability @ truth.states[:, column]
        features, true_features = (
            np.array([counts, (counts - mean) ** 2, counts == 0], dtype=float)
            for counts in (law.states[:, column], truth.states[:, column])
        )
        found, true = features @ law.probability, true_features @ truth.probability
        spread = np.sqrt((true_features - true[:, None]) ** 2 @ truth.probability)
        stderr = spread / np.sqrt(law.runs or 1) + 1 / (law.runs or 1)
        scales = spread[0], true[1], spread[2]
        for i, words in enumerate(("the mean of", "the variance of", "the chance of no")):
            one = slice(i, i + 1)
            yield from _gaps(f"{words} {name}", found[one], stderr[one], true[one], scales[i])
