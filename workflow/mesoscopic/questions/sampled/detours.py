"""A detour that no run took rules a mean time, if it is as long as it is rare."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mesoscopic.diagnostics import collecting, diagnose
from mesoscopic.errors import InputError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Ints
from mesoscopic.model.system import System
from mesoscopic.progress import ignore
from mesoscopic.questions.results import Outcomes
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.observers.arrival import find_arrivals
from mesoscopic.simulation.ssa.engine import Gillespie
from mesoscopic.theory.numeric.basins import stable_states
from mesoscopic.theory.numeric.timescales import time_scales

_FAR_SLOWER = 10  # than a passage: a relaxation that its runs had no time to feel
_FEW_FIRINGS = 10  # of one reaction, in all the runs together
_NEGLIGIBLE = 0.01  # of the mean time
_MOST_SIDESTEPS = 8
_SCOUTS = 8
_MOST_EVENTS = 1e6  # of a scout that stands in for the SDE


def may_hide_detour(system: System, mean_time: float) -> bool:
    """Whether a run could be held up for far longer than those that were made."""
    model = system.model
    if system.is_on_network or model.events or model.depends_on_time or not mean_time < math.inf:
        return False
    return time_scales(system).slow > _FAR_SLOWER * mean_time or len(stable_states(system)) > 1


def ends_may_hide_detour(system: System, ends: list[Expr], found: Outcomes) -> bool:
    """The same for the times to named ends, unless some runs are already known to be held up."""
    have_ended = math.isclose(found.probability.sum() + found.details["neither"], 1)
    quickest = min(found.mean_time[found.probability > 0], default=math.inf)
    return bool(ends) and have_ended and may_hide_detour(system, quickest)


def scout_detours(engine: Engine, goals: list[Expr], mean_time: float, runs: int) -> None:
    """With no exact time to go by, start a few runs where a detour would lead, and time them."""
    system = engine.system
    if not mean_time > 0:
        return
    # One run this long would move the mean by about two standard errors.
    times_as_long = 2 * math.sqrt(max(runs, 100))
    jumps = Gillespie(system=system, seed=0)
    if engine.is_continuous and times_as_long * mean_time < _MOST_EVENTS * jumps.time_per_step:
        engine = jumps  # a diffusion can overshoot to a goal that whole counts cannot reach
    for state in (*stable_states(system), *_sidesteps(system, mean_time * runs)):
        scout = replace(engine, system=system.starting_at(state), seed=0, progress=ignore)
        if any(_is_held_up(scout, goal, times_as_long * mean_time) for goal in goals):
            diagnose(
                "unconverged",
                f"the runs may have missed a rare, long detour: one that strayed to "
                f"{system.describe(state)} would take over {times_as_long:.0f} times the mean. "
                "Use the method 'master', or ask for the survival, which a rare run hardly moves.",
            )
            return


def scout_ends(engine: Engine, ends: list[Expr], found: Outcomes) -> None:
    any_end, longest = ex.call("or", *ends, ends[0]), np.nanmax(found.mean_time, initial=0)
    scout_detours(engine, [any_end], longest, found.details["replicates"])


def _sidesteps(system: System, time_seen: float) -> Ints:
    """Where the reactions lead that the runs hardly saw, but that could add to the mean."""
    rates = system.evaluate([channel.rate for channel in system.channels], system.initial)
    matters = (rates * time_seen < _FEW_FIRINGS) & (rates * time_scales(system).slow > _NEGLIGIBLE)
    likeliest = np.flatnonzero(matters)[np.argsort(-rates[matters])][:_MOST_SIDESTEPS]
    return system.initial + system.changes[likeliest]


def _is_held_up(scout: Engine, goal: Expr, time: float) -> bool:
    """A trap is not a detour: a mean time is that of the runs that can arrive."""
    with collecting(), suppress(InputError):
        arrivals = find_arrivals(scout, scout.arrival_test(goal, from_initial=True), _SCOUTS, time)
        return bool(np.isnan(arrivals.times).mean() > 0.5)
    return False
