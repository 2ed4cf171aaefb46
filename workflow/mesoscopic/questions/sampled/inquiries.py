"""Each question, in the forms that the SDE and its referees answer."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np

from mesoscopic.errors import MethodError
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.judging import gaps
from mesoscopic.questions.judging.approximation import DEARER_IN_TIME
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import (
    Curve,
    FirstPassage,
    Outcomes,
    Snapshot,
    SteadyState,
    Transient,
    Views,
)
from mesoscopic.questions.sampled.fluctuations import sampled_autocorrelation, sampled_spectrum
from mesoscopic.questions.sampled.outcomes import sampled_outcomes
from mesoscopic.questions.sampled.passages import (
    sampled_passage,
    sampled_residence,
    sampled_survival,
)
from mesoscopic.questions.sampled.refereed import Inquiry
from mesoscopic.questions.sampled.steady_state import sampled_steady_state
from mesoscopic.questions.sampled.transient import sampled_transient
from mesoscopic.questions.solved import in_time
from mesoscopic.questions.solved.steady_state import steady_state_of
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.observers.sampling import sample_paths
from mesoscopic.theory.numeric.chains import master

# A referee makes more runs than an answer does by default.
_PATHS, _PASSAGES, _STEADY_RUNS = 16_384, 4096, 256
_NEVER_SEEN = 1e-4

T = TypeVar("T")


def stationary(system: System, views: Views, quasi: bool) -> Inquiry[SteadyState]:
    solve = master.quasi_stationary_distribution if quasi else master.stationary_distribution
    return Inquiry(
        system,
        sample=lambda engine, options: sampled_steady_state(engine, options, views, quasi),
        solve=lambda most: steady_state_of(system, solve(system, most), views),
        gaps=partial(gaps.in_steady_law, system, views),
        referee_runs=_STEADY_RUNS,
    )


def first_passage(system: System, condition: Expr) -> Inquiry[FirstPassage]:
    def solve(most_states: int) -> float:
        try:
            return master.passage(system, forgiving(condition), most_states).mean
        except MethodError:  # a trap, which may be so unlikely that no run of any kind meets it
            found = in_time.outcomes(system, Options(), [condition], most_states)
            return found.mean_time[0] if found.probability[0] > 1 - _NEVER_SEEN else math.inf

    return _mean_time(
        system, lambda engine, options: sampled_passage(engine, options, condition), solve
    )


def residence(system: System, high: Expr, low: Expr) -> Inquiry[FirstPassage]:
    return _mean_time(
        system,
        lambda engine, options: sampled_residence(engine, options, high, low),
        lambda most: master.residence_time(system, forgiving(high), forgiving(low), most),
    )


def transient(system: System, times: Floats, is_rounded: bool = True) -> Inquiry[Transient]:
    """A law is rounded to whole counts, and paths are not."""

    def in_laws(ours: Transient, truth: Transient) -> Iterator[gaps.Gap]:
        for time, law, true_law in zip(times, ours.laws, truth.laws, strict=True):
            yield from gaps.in_moments(system, time, law, true_law)
            if is_rounded:
                yield from gaps.in_states(system, time, law, true_law)

    sample = sampled_transient if is_rounded else _as_they_are
    return Inquiry(
        system,
        sample=lambda engine, options: sample(engine, options, times),
        solve=_in_time(in_time.transient, system, times),
        gaps=in_laws,
        referee_runs=_PATHS,
        horizon=times[-1],
    )


def survival(system: System, condition: Expr, times: Floats) -> Inquiry[Curve]:
    return Inquiry(
        system,
        sample=lambda engine, options: sampled_survival(engine, options, condition, times),
        solve=_in_time(in_time.survival, system, condition, times),
        gaps=gaps.in_survival,
        referee_runs=_PASSAGES,
        horizon=times[-1],
    )


def outcomes(system: System, ends: list[Expr]) -> Inquiry[Outcomes]:
    return Inquiry(
        system,
        sample=lambda engine, options: sampled_outcomes(engine, options, ends),
        solve=_in_time(in_time.outcomes, system, ends, dearer=1),
        gaps=gaps.in_outcomes,
        referee_runs=_PATHS,
    )


def autocorrelation(system: System, observable: Expr, lags: Floats) -> Inquiry[Curve]:
    return Inquiry(
        system,
        sample=lambda engine, options: sampled_autocorrelation(engine, options, observable, lags),
        solve=_in_time(in_time.autocorrelation, system, observable, lags),
        gaps=gaps.in_autocorrelation,
        referee_runs=_STEADY_RUNS,
    )


def spectrum(system: System, observable: Expr, frequencies: Floats) -> Inquiry[Curve]:
    return Inquiry(
        system,
        sample=lambda engine, options: sampled_spectrum(engine, options, observable, frequencies),
        solve=_in_time(in_time.spectrum, system, observable, frequencies),
        gaps=gaps.in_spectrum,
        referee_runs=_STEADY_RUNS,
    )


def _mean_time(
    system: System,
    sample: Callable[[Engine, Options], FirstPassage],
    solve: Callable[[int], float],
) -> Inquiry[FirstPassage]:
    def exactly(most_states: int) -> FirstPassage | None:
        if system.model.depends_on_time:
            return None
        try:
            return FirstPassage(solve(most_states))
        except MethodError:  # the diffusion arrives where the jumps may never
            return FirstPassage(math.inf)

    return Inquiry(system, sample, exactly, gaps.in_mean_time, _PASSAGES)


def _in_time(
    solver: Callable[..., T], system: System, *request: object, dearer: int = DEARER_IN_TIME
) -> Callable[[int], T | None]:
    def exactly(most_states: int) -> T | None:
        try:
            return solver(system, Options(), *request, most_states // dearer)
        except MethodError:
            return None

    return exactly


def _as_they_are(engine: Engine, options: Options, times: Floats) -> Transient:
    runs = options.replicates or _PATHS
    ((_, samples),) = sample_paths(engine, times, range(runs), len(times))
    return Transient([Snapshot(states, np.full(runs, 1 / runs), runs) for states in samples.T], {})
