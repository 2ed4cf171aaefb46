"""How far long work has come: a bar or a line after seconds, and a warning if it takes hours."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import wraps
from itertools import pairwise
from typing import Any, TypeVar, cast

from mesoscopic.diagnostics import warn

Progress = Callable[[float], None]
"""Takes the fraction of the whole that has just been done."""
Function = TypeVar("Function", bound=Callable[..., Any])

_PATIENCE, _EAGER = 3.0, 1.5  # seconds before the first word, and before a bar that was asked for
_TICK = 0.25
_SELDOM, _LONGEST_SILENCE = 3, 600.0  # a line comes when the time has tripled, or after so long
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


class _Stage:
    """A call, or a part of one, that reports its own progress."""

    def __init__(self, label: str) -> None:
        self.label, self.done = label, 0.0
        self._lock = threading.Lock()
        self._first: tuple[float, float] | None = None

    def advance(self, fraction: float) -> None:
        with self._lock:
            self.done += fraction
            # The pace counts from the first news, so that a pause to compile is no part of it.
            self._first = self._first or (time.monotonic(), self.done)

    def status(self, taken: float) -> str:
        so_far = f"after {spoken(round(taken))}"
        if self._first is None or not self._first[1] < self.done < 0.999:
            return f"{self.label}: still working {so_far}, with no estimate"
        since, had_done = self._first
        to_go = (time.monotonic() - since) * (1 - self.done) / (self.done - had_done)
        return f"{self.label}: {self.done:.0%} {so_far}, about {spoken(max(to_go, 2))} to go"


class _Display:
    """Speaks for the innermost stage from a thread of its own, so even if the work says nothing."""

    def __init__(self, shown: bool | None) -> None:
        self.stages: list[_Stage] = []
        self._is_silent = shown is not None and not shown
        self._is_asked_for = bool(shown)
        self._began = time.monotonic()
        self._due = _EAGER if shown and self._has_room_for_bar() else _PATIENCE
        self._bar: Any = None
        self._said: set[str] = set()
        self._lock, self._ended = threading.RLock(), threading.Event()
        self._timer = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> "_Display":
        if not self._is_silent:
            with suppress(RuntimeError):  # the work can do without, if no thread is to be had
                self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._timer.is_alive():
            self._timer.join()
        self.clear()

    def say(self, note: str) -> None:
        with self._lock:
            if not (self._is_silent or note in self._said):
                self._said.add(note)
                self.clear()
                _print(f"note: {note}")

    def clear(self) -> None:
        """Take the bar away for a while, since results or warnings may follow."""
        with self._lock:
            if self._bar is not None:
                self._bar.close()
                self._bar, self._due = None, time.monotonic() - self._began + _EAGER

    def _has_room_for_bar(self) -> bool:
        with suppress(AttributeError, ValueError):  # stderr may be missing or closed
            return sys.stderr.isatty() or (self._is_asked_for and "ipykernel" in sys.modules)
        return False

    def _watch(self) -> None:
        while not self._ended.wait(_TICK):
            with self._lock:
                taken = time.monotonic() - self._began
                for stage in self.stages[-1:] if taken >= self._due else ():
                    self._show(stage, taken)

    def _show(self, stage: _Stage, taken: float) -> None:
        if not self._has_room_for_bar():
            _print(stage.status(taken))
            self._due = min(_SELDOM * taken, taken + _LONGEST_SILENCE)
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(total=1, leave=False, bar_format="{desc} |{bar}|")
        self._bar.n = min(max(stage.done, 0), 1)
        self._bar.set_description_str(stage.status(taken))


def _print(line: str) -> None:
    with suppress(AttributeError, OSError, ValueError):  # nobody may be listening any more
        sys.stderr.write(f"{line}\n")
        sys.stderr.flush()


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


@contextmanager
def progress_bar(label: str, shown: bool | None) -> Iterator[Progress]:
    """If the work turns out to be long: a bar on a terminal, or else a line now and then.

    `shown` is None if the user did not say. Inside another, it is the outermost that decides.
    """
    outer, stage = _display.get(), _Stage(label)
    with nullcontext(outer) if outer else _Display(shown) as display:
        token = _display.set(display)
        display.stages.append(stage)
        try:
            yield stage.advance
        finally:
            display.stages.remove(stage)
            display.clear()
            _display.reset(token)


def watched(function: Function) -> Function:
    """A public function, no part of which is long in silence unless it is given progress=False."""

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        with progress_bar(function.__name__, keywords.get("progress")):
            return function(*args, **keywords)

    return cast(Function, call)


def speaker() -> Callable[[str], None]:
    """For advice on the work under way, which is no warning of its result. It serves any thread."""
    display = _display.get()
    return display.say if display else lambda note: None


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
