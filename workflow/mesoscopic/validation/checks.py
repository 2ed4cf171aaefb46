"""The checks of a solution. Each returns what is wrong with it, or None."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

from mesoscopic.diagnostics import Diagnostic, find_no_fault
from mesoscopic.problems.stationary import Stationary
from mesoscopic.theory.numeric.basins import stable_states
from mesoscopic.validation.case import Case
from mesoscopic.validation.comparison import first_significant
from mesoscopic.validation.convergence import rarely_seen_share
from mesoscopic.validation.excursions import rare_excursions
from mesoscopic.validation.solution import Solution

UNVALIDATED = Diagnostic("unvalidated", "validation was turned off, so nothing checked this.")
_LONGER = "Raise duration and burn_in."


def convergence(case: Case) -> Diagnostic | None:
    runs = case.solution.convergence
    if runs and (fault := runs.first_fault()):
        return Diagnostic("unconverged", f"the run may not have converged: {fault}", "solver")
    return None


def unvisited_basins(case: Case) -> Diagnostic | None:
    """A basin that the runs miss may be rightly empty. Only the exact solution can tell."""
    runs, system = case.solution.convergence, case.problem.system
    if runs is None:
        return None
    # Long stays can dominate the slow fluctuations, though they hardly move the distribution.
    is_distribution = isinstance(case.problem, Stationary)
    rare = runs.rare_basins(1 if is_distribution else case.policy.fewest_visitors)
    if not len(rare):
        return None
    # Other populations need not have the mean field's basins, so a run that left one is enough.
    if system.population != "well_mixed" and len(runs.draws) > len(stable_states(system)):
        return None
    if case.agrees_with_exact:
        return None
    return Diagnostic(
        "unconverged",
        f"{'no run' if is_distribution else 'few runs'} visited the basin of the stable fixed "
        f"point at {system.describe(rare[0])}, and stays there may add to the "
        f"{case.problem.question.subject}. {_LONGER}",
        "solver",
    )


def rare_reactions(case: Case) -> Diagnostic | None:
    """A burst can make much of a variance, though it is too rare for the runs to meet it."""
    runs = case.solution.convergence
    if runs is None or case.needs_reference or not (rare := runs.rare_reaction()):
        return None
    if case.agrees_with_exact:
        return None
    channel, firings, species = rare
    duration = runs.lengths.duration * case.policy.enough_firings / firings
    return Diagnostic(
        "unconverged",
        f"the reaction {channel.reactions[0]} adds to the variance of {species}, but fires only "
        f"about {firings:.2g} times in all the runs. Raise duration to {duration:.0e}.",
        "solver",
    )


def heavy_tails(case: Case) -> Diagnostic | None:
    """Rare excursions need no basin, since the mean flow may merely be slow where they go."""
    runs = case.solution.convergence
    if runs is None or case.needs_reference:
        return None
    shares = map(rarely_seen_share, runs.marginals.values())
    if isinstance(case.problem, Stationary) and not any(s > case.policy.heavy_tail for s in shares):
        return None
    if gap := first_significant(case.exact_gaps):
        cause = f"the runs missed rare, long excursions: {gap}"
        return Diagnostic("unconverged", f"{cause}. {_LONGER}", "solver")
    return None


def approximation(case: Case) -> Diagnostic | None:
    """By the exact solution, or else by a simulation of the jumps, or else by the indicators."""
    used, policy = case.solution.approximation, case.policy
    if used is None:
        return None
    gaps = case.exact_gaps if used.needs_reference else []
    is_inconclusive = False
    if not gaps and any(indicator.error > policy.suspect for indicator in used.indicators):
        gaps = case.simulated_gaps
        is_inconclusive = any(gap.is_inconclusive(used.bias, policy) for gap in gaps)
    loud = [indicator for indicator in used.indicators if not indicator.error <= used.bias]
    finest = min((gap.resolution for gap in gaps if gap.resolution >= 0), default=0.0)
    if gap := first_significant(gaps):
        verb, causes = "does", [*(indicator.cause for indicator in loud[:1]), str(gap)]
    elif gaps and finest <= policy.largest_unflagged_error and not is_inconclusive:
        return None
    else:  # there is no reference, or there are too few runs to refute a large indicator
        left = case.unrefuted([i for i in loud if not i.error <= policy.indicator_sigmas * finest])
        verb, causes = "may", [left.cause] if left else []
    message = f"{used.name} {verb} not hold: {', and '.join(causes)}."
    return Diagnostic("approximate", message, "exact") if causes else None


CHECKS: tuple[Callable[[Case], Diagnostic | None], ...] = (
    rare_reactions,
    convergence,
    unvisited_basins,
    heavy_tails,
    rare_excursions,
    approximation,
)
"""The first fault ends the validation, since later checks assume that the earlier ones passed."""


def validate(case: Case) -> Solution[Any]:
    """The solution, with what the checks find added to its diagnostics and its settings."""
    diagnostics = case.solution.diagnostics
    if not case.policy.is_on:
        settings = case.solution.settings | {"validated": False}
        return replace(case.solution, settings=settings, diagnostics=[*diagnostics, UNVALIDATED])
    while case.solution.lengthened and heavy_tails(case):
        longer = case.solution.lengthened()
        case = replace(case, solution=replace(longer, approximation=case.solution.approximation))
    if find_no_fault(diagnostics):
        faults = (fault for check in CHECKS if (fault := check(case)))
        diagnostics = [*diagnostics, *islice(faults, 1)]
    record = {"validated": True, "reference": case.compared_with, **_stated_error(case)}
    return replace(case.solution, settings=case.solution.settings | record, diagnostics=diagnostics)


def _stated_error(case: Case) -> dict[str, float]:
    used, gap = case.solution.approximation, case.largest_exact_gap
    if used is None or used.recorded_as is None:
        return {}
    # A simulation's gap from the exact solution has noise in it, so it is only a bound.
    bound = used.likely_error if gap is None or "seed" in case.solution.settings else math.inf
    error = min(bound, math.inf if gap is None else gap)
    return {used.recorded_as: math.hypot(error, used.step_error)}
