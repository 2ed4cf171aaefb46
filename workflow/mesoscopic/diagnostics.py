"""Reasons to distrust a result. Any layer can report one, and the result then carries it."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Literal, NamedTuple

from mesoscopic.errors import ResultWarning, Strength

Status = Literal[
    "unconverged",
    "censored",
    "approximate",
    "coarse_step",
    "truncated",
    "quasi_stationary",
    "unvalidated",
    "ok",
]
"""How a scan marks the result, the gravest first. "ok" leaves a note and no mark."""
REMARKS: tuple[Status, ...] = ("quasi_stationary", "unvalidated", "ok")
"""The statuses that find no fault with the result."""


class Diagnostic(NamedTuple):
    status: Status
    message: str
    """The cause, and then the fix."""
    instead: Strength | None = None
    """The kind of method that would avoid the cause. `solve` names those that apply."""


_collector: ContextVar[list[Diagnostic] | None] = ContextVar("diagnostics", default=None)
# Python would show a warning once, and let the second result of a loop pass in silence.
warnings.simplefilter("always", ResultWarning, append=True)


def diagnose(status: Status, message: str, instead: Strength | None = None) -> None:
    found, diagnostic = _collector.get(), Diagnostic(status, message, instead)
    if found is None:
        warn(message)
    elif diagnostic not in found:
        found.append(diagnostic)


def find_no_fault(diagnostics: Iterable[Diagnostic]) -> bool:
    return all(diagnostic.status in REMARKS for diagnostic in diagnostics)


@contextmanager
def collecting() -> Iterator[list[Diagnostic]]:
    """Keep the diagnostics that are reported inside, and show none."""
    found: list[Diagnostic] = []
    token = _collector.set(found)
    try:
        yield found
    finally:
        _collector.reset(token)


def warn(message: str, category: type[Warning] = ResultWarning) -> None:
    """Warn at once, from the line of the user's program that led here."""
    inside = (str(Path(__file__).parent), inspect.getfile(contextmanager))
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
