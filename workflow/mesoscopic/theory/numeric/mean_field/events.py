"""Events along a solution of the rate equations, by the same rules as in the SSA.

Each comparison in a trigger is watched on its own, so that a window such as `1 < time < 1.001` is
found even inside one long step of the solver.
"""

from collections.abc import Callable

import numpy as np

from mesoscopic.errors import ModelError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import TIME, Call, Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.theory.numeric.mean_field.tape import Tape

Curve = Callable[[Floats], Floats]
"""From times to [variable, time]."""

_LOOKS = np.linspace(0, 1, 17)[1:]
_NARROWINGS = 24  # each by sixteen; neighbouring floats are reached sooner, except next to zero
LONGEST_CASCADE = 1000
_INSTANT = 1e-11  # of the time


class Events:
    """The state of every trigger in one run."""

    def __init__(self, system: System) -> None:
        self.events, self.variables = system.model.events, system.model.variables
        self.constants = system.constants
        gaps: dict[Expr, str] = {}
        self.triggers = [_by_signs(event.trigger, gaps) for event in self.events]
        self.names = list(gaps.values())
        self.gaps = Tape(list(gaps), [*self.variables, TIME], system.constants)
        self.signs = np.zeros(len(gaps))
        self.was_true = [event.true_before_start for event in self.events]
        self.waiting: dict[int, dict[str, float]] = {}
        self.last_fired, self.cascade = -np.inf, 0

    def first(self, curve: Curve, start: float, end: float) -> tuple[float, Floats] | None:
        """The first time in (start, end] at which an event fires, and the state after it."""
        while (turn := self._next_turn(curve, start, end)) is not None:
            start, state = turn, curve(np.array([turn]))[:, 0]
            # A gap that changes sign passes through zero, where `==` holds.
            signs = self._signs(state, turn)
            self._watch(np.where(signs * self.signs < 0, 0.0, signs), state, turn)
            if (after := self.fire(state, turn)) is not None:
                return turn, after
        return None

    def fire(self, state: Floats, time: float) -> Floats | None:
        """The state after the events that are due and those they set off. None if none is due."""
        after, has_fired = state.copy(), False
        while self.waiting or self._watch(self._signs(after, time), after, time):
            index = min(self.waiting)
            event, early = self.events[index], self.waiting.pop(index)
            values = early if event.values_from_trigger_time else self._values(index, after, time)
            for name, value in values.items():
                if not np.isfinite(value):
                    raise ModelError(
                        f"at time {time:.6g}, {event.label} gave {name} = {value}. Correct it."
                    )
                after[self.variables.index(name)] = value
            self._count_firing(event.label, time)
            self._watch(self._signs(after, time), after, time)
            has_fired = True
        return after if has_fired else None

    def _next_turn(self, curve: Curve, start: float, end: float) -> float | None:
        turn = None
        for _ in range(_NARROWINGS if self.names and start < end else 0):
            times = np.append(start + (end - start) * _LOOKS[:-1], end)
            times = times[times > start]
            has_turned = (self.signs != self._signs(curve(times), times).T).any(axis=1)
            if not has_turned.any():
                break
            index = int(has_turned.argmax())
            start, end = times[index - 1] if index else start, times[index]
            turn = float(end)
            if np.nextafter(start, np.inf) >= end:
                break
        return turn

    def _signs(self, states: Floats, times: Floats | float) -> Floats:
        return np.nan_to_num(np.sign(self.gaps(np.concatenate([states, [times]]))))

    def _watch(self, signs: Floats, state: Floats, time: float) -> bool:
        """Note the triggers that have turned. Returns whether an event waits to fire."""
        self.signs, known = signs, dict(zip(self.names, signs, strict=True))
        for index, event in enumerate(self.events):
            is_true = bool(ex.evaluate(self.triggers[index], known))
            if is_true and not self.was_true[index]:
                self.waiting[index] = self._values(index, state, time)
            elif not (is_true or event.persistent):
                self.waiting.pop(index, None)
            self.was_true[index] = is_true
        return bool(self.waiting)

    def _values(self, index: int, state: Floats, time: float) -> dict[str, float]:
        event = self.events[index]
        known = self.constants | dict(zip(self.variables, state, strict=True)) | {TIME: time}
        assignments = event.unrounded or event.assignments
        return {name: float(ex.evaluate(expr, known)) for name, expr in assignments.items()}

    def _count_firing(self, label: str, time: float) -> None:
        is_at_once = time - self.last_fired <= _INSTANT * time + 1e-25
        self.last_fired, self.cascade = time, self.cascade + 1 if is_at_once else 0
        if self.cascade > LONGEST_CASCADE + len(self.events):
            raise ModelError(
                f"at time {time:.6g}, {label} fires without end. Make its assignments take the "
                "state clear of its trigger."
            )


def _by_signs(test: Expr, gaps: dict[Expr, str]) -> Expr:
    """The test in terms of the sign of each gap between the sides of a comparison."""
    if isinstance(test, Call) and test.op in ex.LOGIC:
        return ex.call(test.op, *(_by_signs(part, gaps) for part in test.args))
    is_comparison = isinstance(test, Call) and test.op in ex.COMPARISONS
    op, sides = test if isinstance(test, Call) and is_comparison else ("!=", (test, 0.0))
    return ex.call(op, gaps.setdefault(ex.subtract(*sides), str(len(gaps))), 0.0)
