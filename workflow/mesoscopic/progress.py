"""How far long work has come: a bar if one is wanted, and a warning if it will take hours."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from itertools import pairwise

from mesoscopic.diagnostics import warn

Progress = Callable[[float], None]
"""Takes the fraction of the whole that has just been done."""

_LAP, _LAPS = 0.7, 3  # the speed is measured over the last few laps, of so many seconds each
_LONG = 1200.0  # seconds still to go that deserve a warning


def ignore(fraction: float) -> None:
    pass


def part_of(progress: Progress, share: float) -> Progress:
    """The progress of a step that is `share` of the whole."""
    return lambda fraction: progress(fraction * share)


_current: ContextVar[Progress] = ContextVar("progress", default=ignore)


@contextmanager
def reporting(progress: Progress) -> Iterator[None]:
    """Where `report` sends its news, which spares a solver's every function an argument."""
    token = _current.set(progress)
    try:
        yield
    finally:
        _current.reset(token)


def report(fraction: float) -> None:
    _current.get()(fraction)


def stretch(share: float) -> AbstractContextManager[None]:
    """What is reported inside is `share` of the work around it."""
    return reporting(part_of(_current.get(), share))


@contextmanager
def progress_bar(label: str, shown: bool) -> Iterator[Progress]:
    """The bar appears only if the work turns out to be long."""
    if not shown:
        yield ignore
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(desc=label, total=1000, delay=1.5, leave=False, bar_format=layout) as bar:
        yield lambda fraction: bar.update(min(1000 * fraction, 1000 - bar.n))


class Forecast:
    """A `Progress` that says once, and early, if the work will be long at its present speed."""

    def __init__(
        self,
        progress: Progress,
        cheaper: str,
        tell: Callable[[str], None] = warn,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._progress, self._cheaper, self._tell, self._clock = progress, cheaper, tell, clock
        self._lock = threading.Lock()
        self._done = 0.0
        self._laps: deque[tuple[float, float]] = deque(maxlen=_LAPS + 1)
        self._has_told = False

    def __call__(self, fraction: float) -> None:
        self._progress(fraction)
        with self._lock:
            self._done += fraction
            if self._has_told or (self._laps and self._clock() - self._laps[-1][0] < _LAP):
                return
            self._laps.append((self._clock(), self._done))
            # The quickest lap counts, so that a pause to compile does not pass for slow work.
            speeds = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(self._laps)]
            if len(speeds) < _LAPS or max(speeds) <= 0:
                return
            to_go = (1 - self._done) / max(speeds)
            self._has_told = to_go > _LONG
            if self._has_told:
                self._tell(f"at this pace the work takes about {spoken(to_go)}. {self._cheaper}")


def spoken(seconds: float) -> str:
    units = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
    unit = next((name for name, length in units.items() if seconds >= 1.5 * length), "seconds")
    return f"{float(f'{seconds / units[unit]:.2g}'):,g} {unit}"
