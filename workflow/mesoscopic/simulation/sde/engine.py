"""The simulator of the chemical Langevin equation, and the choice between its two kernels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import InputError, LimitError
from mesoscopic.model import expression as ex
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.diffusion import noises
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.engine import Kernel
from mesoscopic.simulation.kernels import streams
from mesoscopic.simulation.kernels.cache import stage
from mesoscopic.simulation.kernels.source import Source
from mesoscopic.simulation.sde.by_tables import table_kernel
from mesoscopic.simulation.sde.steps import (
    NOISE,
    STEP,
    arrival_test,
    on_lattice,
    sde_source,
    table_size,
)
from mesoscopic.simulation.tables.engine import Adaptive
from mesoscopic.theory.numeric.entry import as_walls

_LARGEST_WRITTEN_OUT = 1400  # terms; past this it would take more than a few seconds to compile
_TERMS_IN_A_NOISE = 18


@dataclass(kw_only=True)
class Langevin(Adaptive):
    name = "sde"
    is_continuous = True

    boundary: str = "free"
    is_noisy: bool = True
    """Without noise it follows the drift alone, which shows the error of its step."""
    adapts: bool = False
    """Whether to shorten steps by turnover even in a model with constant rules."""

    @property
    def _is_adaptive(self) -> bool:
        return self.adapts or bool(self.system.model.events) or self.system.model.depends_on_time

    @cached_property
    def _terms(self) -> int:
        """The size of the kernel, if it is written out."""
        in_rates = sum(1 for channel in self.system.channels for _ in ex.walk(channel.rate))
        return in_rates + _TERMS_IN_A_NOISE * len(noises(self.system))

    @property
    def uses_lanes(self) -> bool:
        return not self._is_adaptive and self._terms <= _LARGEST_WRITTEN_OUT

    @property
    def fewest_for_lanes(self) -> int:
        """The pilot run needs lanes anyway, and a second large kernel takes seconds to compile."""
        return super().fewest_for_lanes if self._terms < _LARGEST_WRITTEN_OUT / 4 else 1

    @property
    def clock_unit(self) -> float:
        return self.dt if self.uses_lanes else 1.0

    def shortened(self, factor: float) -> Self:
        return replace(self, dt=self.dt / factor, tolerance=self.tolerance / factor)

    def kernel(self, lanes: int) -> Kernel:
        if not self.uses_lanes:
            tolerance = self.tolerance if self._is_adaptive else np.inf
            kind = {"is_noisy": self.is_noisy, "reflects": self.boundary == "reflecting"}
            return table_kernel(self.system, self.dt, tolerance, self.stops, self.goals, **kind)
        source = Source(self.system.model.variables, self.values)
        text = sde_source(source, self.system, lanes, self.boundary)
        table = np.zeros(table_size(self.system, lanes), np.int64)
        table[0] = stage(streams.draw_normals, streams.DRAW_SIGNATURE).address
        return self.compiled(text, source, table, slots=len(noises(self.system)))

    @property
    def time_per_step(self) -> float:
        return self.dt

    @property
    def cost_of_step(self) -> float:
        return 1.0 if self.uses_lanes else 4.0 * len(self.system.channels)

    @property
    def values(self) -> dict[str, float]:
        return self.system.constants | {STEP: self.dt, NOISE: float(self.is_noisy)}

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"dt": self.dt, "boundary": self.boundary}

    def arrival_test(self, goal: Expr, from_initial: bool) -> Expr:
        condition = forgiving(goal)
        is_on_lattice = from_initial and not self.system.model.events
        walls = as_walls(self.system, condition) if is_on_lattice else condition
        return arrival_test(self.system, goal if walls is condition else walls, self.uses_lanes)

    def on_lattice(self, expr: Expr) -> Expr:
        if self.system.model.events:  # they keep to no conservation law
            whole = {
                n: ex.call("floor", ex.add(ex.call("max", n, 0.0), 0.5))
                for n in self.system.model.species
            }
            return ex.substitute(expr, whole)
        return on_lattice(self.system, expr)

    def nearest(self, states: Floats) -> Floats:
        model = self.system.model
        if model.events:
            is_count = np.arange(states.shape[1]) < len(model.species)
            return np.where(is_count, states.round().clip(0), states)
        return self.system.lattice.nearest(states).astype(float)

    def check_length(self, end: float) -> None:
        fix = "Take a longer dt or a shorter run."
        limits.check("steps of the SDE", end / self.dt, limits.SDE_STEPS, fix)

    def fault(self, state: Floats, end: float) -> InputError:
        if np.abs(state).max() > limits.COUNT:
            return LimitError(
                f"the SDE passed the limit of {limits.COUNT:,} at {self.system.describe(state)}. "
                f"Either the population grows without bound, or dt = {self.dt:g} is too long a "
                "step."
            )
        return super().fault(
            self.nearest(state[None])[0] if self._is_adaptive else state.round().clip(0), end
        )
