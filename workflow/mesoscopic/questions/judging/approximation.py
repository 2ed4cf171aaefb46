"""Whether a diffusion is a sound stand-in for a model's jumps.

Where the master equation is cheap it is the referee. Elsewhere the signs are read from paths.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar

import numpy as np

from mesoscopic.doubts import collecting, doubt
from mesoscopic.errors import LimitError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.progress import ignore, reporting
from mesoscopic.questions.judging.marginals import marginals
from mesoscopic.questions.results import FirstPassage, SteadyState, Views
from mesoscopic.theory.numeric.timescales import time_scales

BIAS = 0.03
"""The most that a diffusion may be out unflagged: of a standard deviation, variance or time."""
EXACT_INSTEAD = "Use the method 'master' or 'ssa'."
_REFEREE_STATES = (200_000, 20_000, 6000, 3000)  # by free variables: a few tenths of a second
_SIGMAS = 2.5  # of sampling error, allowed beside the bias
# About the most by which errors exceed these two signs, in the calibration study.
_OVERHANG_EFFECT, _ZERO_EFFECT = 3, 0.25
_FAILS = "the diffusion approximation does not hold"

T = TypeVar("T")


def if_cheap(system: System, solve: Callable[[int], T]) -> T | None:
    """The exact answer, if `solve` can find it within the number of states that it is given."""
    if system.model.events:
        return None
    most_states = _REFEREE_STATES[min(max(system.lattice.dimension, 1), len(_REFEREE_STATES)) - 1]
    with collecting() as doubts, reporting(ignore), suppress(LimitError):
        answer = solve(most_states)
        return None if any(found.status == "truncated" for found in doubts) else answer
    return None


def judge_law(
    system: System, views: Views, ours: SteadyState, exact: SteadyState, fix: str = EXACT_INSTEAD
) -> None:
    if gap := next(law_gaps(system, views, ours, exact, BIAS, _SIGMAS), None):
        _flag(gap, fix)


def law_gaps(
    system: System, views: Views, ours: SteadyState, exact: SteadyState, bias: float, sigmas: float
) -> Iterator[str]:
    """The moments that are further from the exact ones than a bias and their error bars allow."""
    exact_laws = marginals(system, views, exact.laws)
    for name, law in marginals(system, views, ours.laws).items():
        found, true = law.moments(), exact_laws[name].moments()
        variance, rounding = true["var"].value, 1e-9 * abs(true["mean"].value)
        scales = {"mean": np.sqrt(variance), "var": variance, "mean_abs": np.sqrt(variance)}
        for moment, words in (("mean", "mean"), ("var", "variance"), ("mean_abs", "mean size")):
            (value, stderr), truth = found[moment], true[moment].value
            allowed = bias * scales[moment] + sigmas * np.nan_to_num(stderr) + rounding
            if abs(value - truth) > allowed:
                yield f"the {words} of {name} is {value:.4g}, and the jumps give {truth:.4g}"


def judge_time(ours: FirstPassage, exact: float, fix: str = EXACT_INSTEAD) -> None:
    if abs(ours.mean - exact) > BIAS * exact + _SIGMAS * np.nan_to_num(ours.stderr):
        _flag(f"the mean time is {ours.mean:.4g}, and the jumps give {exact:.4g}", fix)


def judge_paths(system: System, states: Floats, is_steady: bool = False) -> None:
    """From states[replicate, time, species] of a pilot run."""
    if is_steady:
        late = states[:, states.shape[1] // 2 :]
        states = late.reshape(-1, 1, states.shape[2])
    signs = [*_few_copies(system, states, is_steady), *_chancy_starts(system, states)]
    if signs:
        _flag(signs[0], EXACT_INSTEAD)


def judge_barrier(jumps: float, relaxations: float) -> None:
    """For a passage that covers so many jumps of the lattice in so many relaxation times.

    The goal's place is uncertain by half a jump, and the time grows exponentially with distance.
    """
    if (1 + np.log(max(relaxations, 1))) / (2 * max(jumps, 1e-9)) > BIAS:
        _flag(f"the goal is only about {jumps:.0f} jumps away", EXACT_INSTEAD)


def jumps_to(system: System, goals: list[Expr]) -> float:
    """The fewest jumps of one kind to the furthest goal, from the start or from rest."""
    repeats = np.unique(np.geomspace(1, 1e4, 100).round())
    moves = repeats[:, None, None] * np.vstack([system.changes, -system.changes])
    distances = []
    for start in (system.initial, time_scales(system).settled):
        is_met = (system.evaluate(goals, start + moves) != 0) & (start + moves >= 0).all(axis=-1)
        fewest = np.where(is_met.any(axis=2), repeats, np.inf).min(axis=1)
        # The flow itself carries a run to a goal that holds where it settles.
        distances.append(np.where(system.evaluate(goals, start) != 0, np.inf, fewest))
    return float(np.minimum(*distances).max())


def _flag(cause: str, fix: str) -> None:
    doubt("approximate", f"{_FAILS}: {cause}. {fix}")


def nears_zero(states: Floats) -> bool:
    """Whether there is any reason to look more closely at these paths."""
    counts = states[:, 1:]
    return bool(((counts < 0.5) & (np.ptp(counts, axis=0) > 0)).any())


def _few_copies(system: System, states: Floats, is_rounded: bool) -> Iterator[str]:
    """A count that overhangs zero is wrong by about that much, beside its spread."""
    for index in np.flatnonzero(system.changes.any(axis=0) & (np.ptp(states, axis=(0, 1)) > 0)):
        counts = states[..., index]
        spread = counts.std(axis=0).max()
        error = _OVERHANG_EFFECT * (-counts).clip(0).mean(axis=0).max() / spread
        # The chance that none is left is out too, even where the count stops at zero.
        error = max(
            error,
            _ZERO_EFFECT * np.sqrt((counts[:, 1:] < 1.5).mean(axis=0).max(initial=0)) / spread,
        )
        if is_rounded:
            error += system.lattice.spacing[index] ** 2 / (12 * spread**2)
        if error > BIAS:
            size = np.sqrt((counts**2).mean(axis=0)).max()
            yield f"{system.model.species[index]} has too few copies, about {size:.2g}"


def _chancy_starts(system: System, states: Floats) -> Iterator[str]:
    """A few copies that multiply die out with chance (deaths / births)ⁿ, and a diffusion errs."""
    laws, all_counts = [channel.rate for channel in system.channels], np.moveaxis(states, -1, 0)
    for index, counts in enumerate(all_counts):
        is_few = (counts >= 0.5) & (counts < 20)
        if not is_few.any():
            continue
        few, steps = states[is_few].clip(0), system.changes[:, index]
        rates = np.nan_to_num(system.evaluate(laws, few)).clip(0)
        none = np.nan_to_num(system.evaluate(laws, few * (np.arange(few.shape[1]) != index)))
        births, deaths = steps.clip(0) @ rates, -steps.clip(max=0) @ rates
        multiplies = (births > deaths) & (steps.clip(0) @ none == 0)
        with np.errstate(all="ignore"):
            by_diffusion = np.exp(-2 * few[:, index] * (births - deaths) / (steps**2 @ rates))
            gaps = np.abs(by_diffusion - (deaths / births) ** few[:, index])
        errors = np.zeros(counts.shape)
        errors[is_few] = np.where(multiplies, gaps, 0.0)
        if errors.mean(axis=0).max() > BIAS / 3:
            name = system.model.species[index]
            yield f"{name} multiplies from a few copies, whose chance of dying out it gets wrong"
