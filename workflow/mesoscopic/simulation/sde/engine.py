"""The simulator of the chemical Langevin equation. Its clock counts steps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import InputError, LimitError
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.diffusion import noises
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.engine import Engine, Kernel
from mesoscopic.simulation.kernels import streams
from mesoscopic.simulation.kernels.cache import stage
from mesoscopic.simulation.kernels.source import Source
from mesoscopic.simulation.sde.steps import (
    NOISE,
    STEP,
    arrival_test,
    on_lattice,
    sde_source,
    table_size,
)
from mesoscopic.theory.numeric.entry import as_walls


@dataclass(kw_only=True)
class Langevin(Engine):
    name = "sde"
    is_continuous = True

    boundary: str = "free"
    is_noisy: bool = True
    """Without noise it follows the drift alone, which shows the error of its step."""

    def kernel(self, lanes: int) -> Kernel:
        source = Source(self.system.model.variables, self.values)
        text = sde_source(source, self.system, lanes, self.boundary)
        table = np.zeros(table_size(self.system, lanes), np.int64)
        table[0] = stage(streams.draw_normals, streams.DRAW_SIGNATURE).address
        return self.compiled(text, source, table, slots=len(noises(self.system)))

    @property
    def time_per_step(self) -> float:
        return self.dt

    @property
    def values(self) -> dict[str, float]:
        return self.system.constants | {STEP: self.dt, NOISE: float(self.is_noisy)}

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"dt": self.dt, "boundary": self.boundary}

    def arrival_test(self, goal: Expr, from_initial: bool) -> Expr:
        condition = forgiving(goal)
        walls = as_walls(self.system, condition) if from_initial else condition
        return arrival_test(self.system, goal if walls is condition else walls)

    def on_lattice(self, expr: Expr) -> Expr:
        return on_lattice(self.system, expr)

    def check_length(self, end: float) -> None:
        fix = "Take a longer dt or a shorter run."
        limits.check("steps of the SDE", end / self.dt, limits.SDE_STEPS, fix)

    def fault(self, state: Floats) -> InputError:
        if np.abs(state).max() > limits.COUNT:
            return LimitError(
                f"the SDE passed the limit of {limits.COUNT:,} at {self.system.describe(state)}. "
                f"Either the population grows without bound, or dt = {self.dt:g} is too long a "
                "step."
            )
        return super().fault(np.maximum(state.round(), 0))
