"""exp(tA) p at many times, by whichever of uniformisation and Krylov steps costs less."""

import math
from typing import NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.progress import Progress, ignore, part_of
from mesoscopic.theory.numeric.evolution.generator import Generator, Resolvent
from mesoscopic.theory.numeric.evolution.krylov import longest_step
from mesoscopic.theory.numeric.evolution.uniformisation import uniformise

# In units of the cost of one factorisation.
_KRYLOV_STEP = 3
KRYLOV_RUN = 30
_SHIFTS_IN_A_STEP = (
    30  # a moving distribution is followed best with a γ this much shorter than the step
)


class Evolution(NamedTuple):
    readings: Floats
    """[time, state], or [time, column of the gauge]."""
    error: float
    """A bound on the sum over the states of the absolute errors, at any of the times."""


def evolve(
    generator: Generator,
    start: Floats,
    times: Floats,
    gauge: Floats | None = None,
    progress: Progress = ignore,
) -> Evolution:
    """The vector at sorted `times`. With a `gauge`, [state, column], only its product with that."""
    readings = np.zeros((len(times), generator.size if gauge is None else gauge.shape[1]))
    end, clock, scale = times[-1], generator.clock, float(np.abs(start).sum())
    read = int(np.searchsorted(times, 0.0, side="right")) if clock and scale else len(times)
    readings[:read] = start if gauge is None else start @ gauge
    if read == len(times):
        return Evolution(readings, 0.0)

    # Krylov steps need a smooth start, so ticks come first, and again whenever the steps falter.
    step_cost = _KRYLOV_STEP * generator.factoring_cost / clock
    vector, now, error, to_do = start, 0.0, 0.0, 1.0
    ticking, shift, resolvent, failures = step_cost, step_cost / 2, None, 0
    while read < len(times):
        left = end - now
        if left <= step_cost * (KRYLOV_RUN / _KRYLOV_STEP if resolvent is None else 1):
            ticking = left
        if ticking:
            length = min(ticking, left)
        else:
            resolvent = _suited(resolvent, generator, min(shift, left / _SHIFTS_IN_A_STEP))
            shift = resolvent.time
            step = longest_step(generator, resolvent, vector, left, scale)
            length = step.length
        due = slice(read, len(times) if length == left else int(times.searchsorted(now + length)))
        share = to_do * _share_of_steps(now, length, end)
        offsets = (times[due] - now).clip(0, length)
        if ticking:
            vector, bound = uniformise(
                generator, vector, length, offsets, readings[due], gauge, part_of(progress, share)
            )
            error, ticking = error + bound * scale, 0.0
        else:
            if length:
                readings[due], vector = step.at(offsets, gauge), step.at(np.array([length]))[0]
            progress(share)
            error += step.error
            shift = max(length / _SHIFTS_IN_A_STEP, shift / 8, step_cost / 100)
            failures = failures + 1 if length < step_cost else 0
            ticking = step_cost * 2 ** (failures - 1) if failures else 0.0
        now, read, to_do = now + length, due.stop, to_do - share
    return Evolution(readings, error)


def _suited(resolvent: Resolvent | None, generator: Generator, shift: float) -> Resolvent:
    """The last resolvent if its γ is near enough, since a new one needs a factorisation."""
    if resolvent is not None and shift / 5 < resolvent.time < shift * 5:
        return resolvent
    return generator.resolvent(shift)


def _share_of_steps(now: float, length: float, end: float) -> float:
    """A step's share of those to come, if each lengthens the time in the same proportion."""
    if length >= end - now:
        return 1.0
    return math.log1p(length / now) / math.log(end / now) if now else 0.05
