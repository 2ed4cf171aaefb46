"""How far a diffusion may be out, and the master equation as its referee where that is cheap."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

from mesoscopic.diagnostics import collecting, diagnose
from mesoscopic.errors import LimitError
from mesoscopic.model.system import System
from mesoscopic.progress import ignore, reporting
from mesoscopic.questions.judging.gaps import Gap

BIAS = 0.03
"""The most that a diffusion may be out unflagged: of a standard deviation, variance or time."""
EXACT_INSTEAD = "Use the method 'master' or 'ssa'."
DEARER_IN_TIME = 10  # how much more a state costs to follow in time than to solve for once
_REFEREE_STATES = (200_000, 20_000, 6000, 3000)  # by free variables: a few tenths of a second

T = TypeVar("T")


def if_cheap(system: System, solve: Callable[[int], T]) -> T | None:
    """The exact answer, if `solve` can find it within the number of states that it is given."""
    if system.model.events:
        return None
    most_states = _REFEREE_STATES[min(max(system.lattice.dimension, 1), len(_REFEREE_STATES)) - 1]
    with collecting() as diagnostics, reporting(ignore), suppress(LimitError):
        answer = solve(most_states)
        return None if any(found.status == "truncated" for found in diagnostics) else answer
    return None


def unexplained(gaps: Iterable[Gap]) -> Gap | None:
    """The first gap that the bias and the sampling error do not account for."""
    gaps = list(gaps)
    sigmas = 2.5 if len(gaps) <= 12 else 3.5  # among many, some are wide by chance
    return next((gap for gap in gaps if gap.exceeds(BIAS, sigmas)), None)


def beyond_chance(gaps: Iterable[Gap], is_exact: bool) -> Gap | None:
    """The same where no sign has spoken against the answer, so that it takes a wider gap."""
    return next((gap for gap in gaps if gap.exceeds(0.0 if is_exact else BIAS, 4.5)), None)


def judge(gaps: Iterable[Gap]) -> None:
    if gap := unexplained(gaps):
        flag(str(gap))


def flag(cause: str, fix: str = EXACT_INSTEAD) -> None:
    diagnose("approximate", f"the diffusion approximation does not hold: {cause}. {fix}")
