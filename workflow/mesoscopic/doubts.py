"""Reasons to distrust a result. Any layer can raise one, and whoever asked shows it."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Literal, NamedTuple

from mesoscopic.errors import ResultWarning

Status = Literal[
    "unconverged", "censored", "approximate", "coarse_step", "truncated", "quasi_stationary", "ok"
]
"""How a scan marks the result. "ok" leaves a note and no mark."""


class Doubt(NamedTuple):
    status: Status
    message: str
    """The cause, and then the fix."""


_collector: ContextVar[list[Doubt] | None] = ContextVar("doubts", default=None)
# Python would show a warning once, and let the second result of a loop pass in silence.
warnings.simplefilter("always", ResultWarning, append=True)


def doubt(status: Status, message: str) -> None:
    found = _collector.get()
    if found is None:
        warn(message)
    elif (status, message) not in found:
        found.append(Doubt(status, message))


@contextmanager
def collecting() -> Iterator[list[Doubt]]:
    """Keep the doubts raised inside, and show none."""
    found: list[Doubt] = []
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
