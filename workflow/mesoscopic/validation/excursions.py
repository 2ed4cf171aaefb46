"""Rare, slow excursions can dominate a mean first-passage time, though no run takes one."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mesoscopic.diagnostics import Diagnostic
from mesoscopic.errors import InputError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.model.system import System
from mesoscopic.problems.outcomes import Outcomes
from mesoscopic.problems.passage import MeanTime, Passage
from mesoscopic.theory.numeric.basins import stable_states
from mesoscopic.theory.numeric.timescales import time_scales
from mesoscopic.validation.case import Case
from mesoscopic.validation.comparison import first_significant
from mesoscopic.validation.policy import OFF, Policy


def rare_excursions(case: Case) -> Diagnostic | None:
    """By the exact mean times, or else by probe runs."""
    problem, data, settings = case.problem, case.solution.data, case.solution.settings
    if "seed" not in settings:
        return None
    if isinstance(problem, MeanTime):
        targets, means, runs = problem.targets, np.array([data.mean]), len(data.times)
    elif isinstance(problem, Outcomes) and problem.targets:
        targets = [ex.call("or", *problem.targets, problem.targets[0])]
        means, runs = data.mean_time[data.probability > 0], settings["replicates"]
    else:
        return None
    if not _has_room_for_one(problem.system, means, case.policy):
        return None
    if not case.exact_gaps:
        return _probed(case, targets, means.max(), runs)
    too_short = (gap for gap in case.exact_gaps if gap.estimate.value < gap.reference.value)
    if not case.needs_reference and (gap := first_significant(too_short)):
        cause = f"the runs missed a rare, slow excursion: {gap}"
        return Diagnostic("unconverged", f"{cause}. Add replicates.", "solver")
    return None


def _has_room_for_one(system: System, means: Floats, policy: Policy) -> bool:
    """Whether a run could be held up for far longer than those that were made."""
    if system.model.events or system.model.depends_on_time or not means.any():
        return False
    if isinstance(system, NetworkSystem):  # a weak link can lead where the mean field has no say
        return system.starts_in_largest_part
    is_slow = time_scales(system).slow > policy.far_slower * means.min()
    return is_slow or len(stable_states(system)) > 1


def _probed(case: Case, targets: Sequence[Expr], mean: float, runs: int) -> Diagnostic | None:
    """Start a few runs where an excursion would lead, and time them."""
    system, policy = case.problem.system, case.policy
    # One run this long would move the mean by about two standard errors.
    times_as_long = 2 * math.sqrt(max(runs, 100))
    starts = (*stable_states(system), *_after_slow_reactions(system, mean * runs, policy))
    for state in starts if policy.probe_runs else ():
        passages = (Passage(system.starting_at(state), [target]) for target in targets)
        if any(_is_held_up(case, passage, times_as_long * mean) for passage in passages):
            return Diagnostic(
                "unconverged",
                "the runs may have missed a rare, slow excursion: one that strayed to "
                f"{system.describe(state)} would take over {times_as_long:.0f} times the mean. "
                "Ask for the survival curve, which a rare run hardly moves.",
                "solver",
            )
    return None


def _after_slow_reactions(system: System, time_seen: float, policy: Policy) -> Ints:
    """Where the reactions lead that the runs hardly saw, but that could add to the mean."""
    rates = system.evaluate([channel.rate for channel in system.channels], system.initial)
    delays = rates * time_scales(system).slow
    matters = (rates * time_seen < policy.few_firings) & (delays > policy.negligible_delay)
    likeliest = np.flatnonzero(matters)[np.argsort(-rates[matters])][: policy.most_slow_reactions]
    return system.initial + system.changes[likeliest]


def _is_held_up(case: Case, passage: Passage, time: float) -> bool:
    """A trap does not count: a mean time is that of the runs that can arrive."""
    policy, method = case.policy, case.method
    # A diffusion can overshoot to a target that whole counts cannot reach.
    if time * time_scales(case.problem.system).event_rate < policy.probe_events:
        method = case.references.cheapest(passage, True) or method
    runs = 1 if passage.system.free_variables > policy.many_nodes else policy.probe_runs
    options = replace(case.same_scheme, replicates=runs, max_time=time)
    with suppress(InputError):
        probes = case.references.solve(passage, method, options, OFF).data
        return bool(np.isnan(probes.times).mean() > 0.5)
    return False
