"""Solutions of the rate equations, by SciPy's stiff solvers with the exact Jacobian.

A solver controls the error of each step, and not what those add up to. So the equations are solved
at tighter and tighter tolerances until two solutions agree.
"""

from typing import NamedTuple

import numpy as np

from mesoscopic import limits
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import LimitError, ModelError
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import invalid_states
from mesoscopic.progress import Progress, ignore, part_of
from mesoscopic.theory.numeric.mean_field.equations import RateEquations
from mesoscopic.theory.numeric.mean_field.stepping import steps

# Relative to each count, and absolute as a share of each species' scale.
TOLERANCES = ((1e-8, 1e-12), (1e-10, 1e-16), (1e-12, 1e-22), (1e-13, 1e-40))
_AGREEMENT = 1e-5  # of each species' maximum; the tighter solution is some hundred times closer
_NEGLIGIBLE = 1e-12  # of the model's scale: a species that stays below this is held to no more
_CEILING = 1000.0 * limits.COUNT
_NO_CEILING = 1e150  # for amounts, whose unit may be anything


class Solution(NamedTuple):
    counts: Floats
    """[time, species]"""
    switches: Floats
    """[time, parameter that events set]"""
    maxima: Floats
    """The most of each species at any time, asked for or not."""
    error: float = np.nan
    """The largest gap from the solution before, as a share of that species' maximum."""


def solve(
    equations: RateEquations,
    start: Floats,
    times: Floats,
    max_count: float | None = None,
    progress: Progress = ignore,
) -> Solution:
    """The counts at sorted `times`, from `start` at time zero."""
    system, scale = equations.system, equations.scale
    if not equations.is_as_written and invalid_states(system.reaction_rates(start)):
        raise system.rate_error(start)
    scales, best = np.full(len(start), scale), None
    for relative, absolute in TOLERANCES:
        share = part_of(progress, 0.5)
        latest = integrate(
            equations, start, times, relative, absolute * scales, max_count, share, is_strict=True
        )
        # A species that turns out to stay tiny gets a tolerance of its own size.
        scale = min(scale, latest.maxima.max() or scale)
        maxima = np.maximum(latest.maxima, _NEGLIGIBLE * scale)
        scales = np.minimum(maxima + 1e-8 * scale, scale)
        if best is not None:
            gaps = np.abs(latest.counts - best.counts) / maxima
            latest = latest._replace(error=float(gaps.max()))
        best = latest
        if best.error <= _AGREEMENT:
            break
    else:
        diagnose(
            "unconverged",
            f"from time {times[(gaps > _AGREEMENT).any(axis=1).argmax()]:g} on, the mean field "
            "depends on rounding, as it does in chaos or on leaving an unstable point. Stop "
            "earlier, or start elsewhere.",
        )
    assert best is not None
    is_negative = best.counts < -_AGREEMENT * maxima
    for row, column in np.argwhere(is_negative & (start >= 0))[:1]:
        fault = (
            f"the rate equations take {equations.species[column]} below zero by time {times[row]:g}"
        )
        if not equations.is_as_written:
            raise ModelError(
                f"{fault}, so a rate has turned negative. Correct its formula or parameters."
            )
        diagnose("ok", f"{fault}. If it stands for an amount, correct the rates that remove it.")
    stays_positive = ~is_negative.any(axis=0)
    return best._replace(counts=np.where(stays_positive, best.counts.clip(0), best.counts))


def integrate(
    equations: RateEquations,
    start: Floats,
    times: Floats,
    relative: float,
    absolute: Floats | float,
    max_count: float | None = None,
    progress: Progress = ignore,
    most_steps: float = np.inf,
    is_strict: bool = False,
) -> Solution:
    """One solution, at these tolerances for each step. A strict one keeps to real rates."""
    system, species = equations.system, slice(len(start))
    states = np.empty((len(times), len(system.model.variables)))
    maxima, done, now = np.abs(start).astype(float), 0, 0.0
    ceiling = max_count or (_NO_CEILING if equations.is_as_written else _CEILING)
    tolerances = {"rtol": relative, "atol": absolute}
    for taken, step in enumerate(steps(equations, start.astype(float), times[-1], tolerances)):
        if taken > most_steps:
            raise LimitError(f"the rate equations need more than {most_steps} steps. Stop earlier.")
        if is_strict:
            equations.check_real(np.append(step.state, step.end))
        maxima = np.maximum(maxima, np.abs(step.state[species]))
        if maxima.max() > ceiling:
            raise LimitError(
                f"{equations.species[maxima.argmax()]} passed the limit of {ceiling:,.15g} at time "
                f"{step.end:.4g}: the population grows without bound. Add a reaction that checks "
                "the growth, stop earlier, or raise max_count."
            )
        if done < len(times) and times[done] <= step.end:
            passed = slice(done, int(np.searchsorted(times, step.end, side="right")))
            states[passed], done = step.curve(times[passed]).T, passed.stop
        if step.end > now:
            progress((step.end - now) / times[-1])
            now = step.end
    return Solution(states[:, species], states[:, species.stop :], maxima)
