"""What a simulator must be told if its steps can pass over things."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mesoscopic.errors import LimitError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.engine import Engine
from mesoscopic.theory.numeric.schedule import pieces

TOLERANCE = 0.05


@dataclass(kw_only=True)
class Adaptive(Engine):
    tolerance: float = TOLERANCE
    """The share of any count that may turn over in one step."""
    stops: Floats = field(default_factory=lambda: np.zeros(0))
    """Times that no step passes over."""
    goals: Sequence[Expr] = ()
    """Conditions that no step passes through."""

    def stopping_at(self, times: Floats) -> Self:
        with suppress(LimitError):  # without them, its own windows find every jump more slowly
            if self.system.model.depends_on_time:
                times = np.sort(np.append(times, pieces(self.system, times[-1])))
        return replace(self, stops=times)

    def watching(self, goal: Expr) -> Self:
        return replace(self, goals=[goal])
