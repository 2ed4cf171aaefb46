"""The chemical Langevin equation: an approximation for large counts, at a cost that ignores N.

Each answer is put to a referee, and states its `approximation_error`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.judging import signs
from mesoscopic.questions.judging.approximation import EXACT_INSTEAD
from mesoscopic.questions.judging.signs import Sign
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import (
    APPROXIMATION_ERROR,
    Curve,
    FirstPassage,
    Outcomes,
    Paths,
    SteadyState,
    Transient,
    Views,
    share_stderr,
)
from mesoscopic.questions.sampled import inquiries, refereed, step
from mesoscopic.questions.sampled.detours import (
    ends_may_hide_detour,
    may_hide_detour,
    scout_detours,
    scout_ends,
)
from mesoscopic.questions.sampled.paths import sampled_paths
from mesoscopic.questions.sampled.refereed import Inquiry
from mesoscopic.questions.sampled.starts import starts_in_wells
from mesoscopic.simulation.sde import control
from mesoscopic.simulation.sde.engine import Langevin
from mesoscopic.theory.numeric.timescales import time_scales

# Paths are checked at a few early times, which cover at least so many steps and relaxation times.
_TIMES_CHECKED, _STEPS_CHECKED, _RELAXATIONS_CHECKED = 4, 2000, 5

Answer = TypeVar("Answer", SteadyState, Transient, Curve, Outcomes)


def simulate(system: System, options: Options, times: Floats) -> Paths:
    langevin, pilot = step.with_step(system, options, times[-1], times=times)
    error = _judge_paths(langevin, _in_pilot(system, pilot), times)
    paths = sampled_paths(langevin, options, times)
    return paths._replace(details=paths.details | {APPROXIMATION_ERROR: error})


def stationary(system: System, options: Options, views: Views, quasi: bool) -> SteadyState:
    langevin, pilot = step.with_step(system, options, starts=starts_in_wells(system))
    inquiry = inquiries.stationary(system, views, quasi)
    return _answer(inquiry, langevin, options, lambda _: _in_steady_pilot(system, pilot))


def first_passage(system: System, options: Options, condition: Expr) -> FirstPassage:
    passage, found = _timed(inquiries.first_passage(system, condition), options, [condition])

    def refereed_curve(times: Floats) -> Floats:
        """A diffusion can have the right mean time, and yet too many early arrivals."""
        shares = passage.survival(times)
        ours = Curve(shares, share_stderr(shares, len(passage.times)), {})
        inquiries.survival(system, condition, times).judge(ours, found)
        return shares

    return replace(passage, curve=refereed_curve)


def residence(system: System, options: Options, high: Expr, low: Expr) -> FirstPassage:
    return _timed(inquiries.residence(system, high, low), options, [high, low])[0]


def transient(system: System, options: Options, times: Floats) -> Transient:
    langevin, pilot = step.with_step(system, options, times[-1], times=times)
    found = signs.in_paths(system, pilot.states, is_rounded=True) if pilot else []
    return _answer(inquiries.transient(system, times), langevin, options, lambda _: found)


def survival(system: System, options: Options, condition: Expr, times: Floats) -> Curve:
    langevin, pilot = step.with_step(system, options, times[-1], times=times)
    langevin = step.short_of_goals(langevin, options, [condition])

    def signs_of(curve: Curve) -> list[Sign]:
        typical = times[min(int((curve.values > 0.5).sum()), len(times) - 1)]
        return [*_in_pilot(system, pilot), *signs.of_ends(system, [condition], typical)]

    return _answer(inquiries.survival(system, condition, times), langevin, options, signs_of)


def outcomes(system: System, options: Options, ends: list[Expr]) -> Outcomes:
    langevin, pilot = step.with_step(system, options)
    langevin = step.short_of_goals(langevin, options, ends)

    def signs_of(found: Outcomes) -> list[Sign]:
        longest = np.nanmax(found.mean_time, initial=0)
        return [*_in_pilot(system, pilot), *signs.of_ends(system, ends, longest)]

    inquiry = inquiries.outcomes(system, ends)
    sample = partial(step.in_steps_for_ends, inquiry.sample)
    found = _answer(inquiry, langevin, options, signs_of, sample)
    if ends_may_hide_detour(system, ends, found) and inquiry.exact is None:
        scout_ends(replace(langevin, dt=found.details["dt"]), ends, found)
    _add_lateness(found.details, np.nanmin(found.mean_time[found.mean_time > 0], initial=np.inf))
    return found


def autocorrelation(system: System, options: Options, observable: Expr, lags: Floats) -> Curve:
    langevin, pilot = step.with_step(system, options)
    inquiry = inquiries.autocorrelation(system, observable, lags)
    return _answer(inquiry, langevin, options, lambda _: _in_steady_pilot(system, pilot))


def spectrum(system: System, options: Options, observable: Expr, frequencies: Floats) -> Curve:
    langevin, pilot = step.with_step(system, options)
    # Whole powers of two, until a step is a small part of the quickest cycle.
    while options.dt is None and langevin.dt * frequencies[-1] > 0.1:
        langevin = replace(langevin, dt=langevin.dt / 2)
    inquiry = inquiries.spectrum(system, observable, frequencies)
    return _answer(inquiry, langevin, options, lambda _: _in_steady_pilot(system, pilot))


def _answer(
    inquiry: Inquiry[Answer],
    langevin: Langevin,
    options: Options,
    signs_of: Callable[[Answer], list[Sign]],
    sample: Callable[[Langevin, Options], Answer] | None = None,
) -> Answer:
    ours, is_sound = refereed.heeding((sample or inquiry.sample), langevin, options)
    found, fix = signs_of(ours), _fix(langevin, options)
    error = inquiry.judge(ours, found, fix) if is_sound else refereed.likely_error(found)
    ours.details[APPROXIMATION_ERROR] = error
    return ours


def _timed(
    inquiry: Inquiry[FirstPassage], options: Options, goals: list[Expr]
) -> tuple[FirstPassage, list[Sign]]:
    """A mean time, and the signs that it was judged by."""
    system = inquiry.system
    langevin, pilot = step.with_step(system, options)
    if len(goals) == 1:  # a stay does not begin at the initial state
        langevin = step.short_of_goals(langevin, options, goals)
    sample = partial(step.in_steps_for_passage, inquiry.sample)
    ours, is_sound = refereed.heeding(sample, langevin, options)
    found = []
    is_at_goal = ours.mean == 0 and system.evaluate(goals, system.initial).all()
    if pilot and ours.mean < math.inf and not is_at_goal:
        found += signs.in_paths(system, pilot.states[:, pilot.times <= 2 * ours.mean])
        found.append(signs.of_goal(system, goals, ours.mean))
    is_judged, fix = is_sound and not is_at_goal, _fix(langevin, options)
    error = inquiry.judge(ours, found, fix) if is_judged else refereed.likely_error(found)
    if is_judged and inquiry.exact is None and may_hide_detour(system, ours.mean):
        scout_detours(replace(langevin, dt=ours.attrs["dt"]), goals, ours.mean, len(ours.times))
    ours.attrs[APPROXIMATION_ERROR] = error
    _add_lateness(ours.attrs, ours.mean)
    return ours, found


def _add_lateness(details: dict[str, Any], time: float) -> None:
    """An arrival is seen at the end of a step, which shows where the noise is weak."""
    lateness = details["dt"] / 2 / time if time > 0 else 0.0
    details[APPROXIMATION_ERROR] = math.hypot(details[APPROXIMATION_ERROR], lateness)


def _judge_paths(langevin: Langevin, found: list[Sign], times: Floats) -> float:
    """The user may want only one path, so it is many others that the referee sees."""
    if not refereed.is_suspect(found):
        return refereed.likely_error(found)
    system = langevin.system
    enough = max(_STEPS_CHECKED * langevin.dt, _RELAXATIONS_CHECKED * time_scales(system).slow)
    end = min(times[-1], enough)
    early = np.union1d(times[(times > 0) & (times < end)], end)
    checked = np.unique(early[np.geomspace(1, len(early), _TIMES_CHECKED).astype(int) - 1])
    inquiry = inquiries.transient(system, checked, is_rounded=False)
    ours = inquiry.if_soon_done(langevin)
    return refereed.by_signs(found) if ours is None else inquiry.judge(ours, found)


def _in_pilot(system: System, pilot: control.Pilot | None) -> list[Sign]:
    return signs.in_paths(system, pilot.states) if pilot else []


def _in_steady_pilot(system: System, pilot: control.Pilot | None) -> list[Sign]:
    return signs.in_steady_paths(system, pilot.states) if pilot else []


def _fix(langevin: Langevin, options: Options) -> str:
    is_long = options.dt is not None and options.dt > control.first_step(langevin, math.inf)
    return f"{EXACT_INSTEAD} A shorter dt may help too." if is_long else EXACT_INSTEAD
