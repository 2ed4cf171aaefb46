"""The exact simulator, and the choice among its kernels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import InputError, ModelError
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.engine import Engine, Kernel
from mesoscopic.simulation.kernels.source import Source
from mesoscopic.simulation.ssa import pacing
from mesoscopic.simulation.ssa.by_tables import table_kernel
from mesoscopic.simulation.ssa.direct import paced_source, ssa_source
from mesoscopic.simulation.ssa.lookup import empty_lookup, lookup_source
from mesoscopic.simulation.ssa.paced_draws import TIMER
from mesoscopic.theory.numeric.timescales import time_scales

_LARGEST_WRITTEN_OUT = 64  # channels or species; past this the tables compile and run faster


@dataclass(kw_only=True)
class Gillespie(Engine):
    name = "ssa"
    is_continuous = False
    is_exact = True

    @property
    def uses_lanes(self) -> bool:
        is_large = max(self.system.changes.shape) > _LARGEST_WRITTEN_OUT
        return not (is_large or self.system.model.events or self.system.model.depends_on_time)

    def kernel(self, lanes: int) -> Kernel:
        system = self.system
        if not self.uses_lanes:
            return table_kernel(system)
        source = Source(system.model.variables, self.values)
        is_paced, table = pacing.is_worth_pacing(system), np.zeros(0, np.int64)
        if lanes == 1 and system.lattice.dimension == 1:
            text, table = lookup_source(source, system, is_paced), empty_lookup(system)
        else:
            text = (paced_source if is_paced else ssa_source)(source, system, lanes)
        if not is_paced:
            return self.compiled(text, source, table, slots=2)
        table = np.concatenate([pacing.first_table(lanes), table])
        kernel = self.compiled(text, source, table, pacing.slots(lanes))
        return kernel._replace(timer=int(table[TIMER]))

    @property
    def time_per_step(self) -> float:
        return 1 / (time_scales(self.system).event_rate or 1)

    @property
    def cost_of_step(self) -> float:
        return 1.0 if self.uses_lanes else 15.0

    def arrival_test(self, goal: Expr, from_initial: bool) -> Expr:
        return forgiving(goal)

    @cached_property
    def ceiling(self) -> float:
        start = max(self.system.size or 0, int(self.system.initial.sum()))
        longest_jump = int(np.abs(self.system.changes).max(initial=1))
        return min(max(limits.GROWTH * longest_jump, 100 * start), 5 * limits.COUNT)

    def fault(self, state: Floats, end: float) -> InputError:
        counts = state[: len(self.system.initial)]
        if ((counts < 0) | (counts != counts.round())).any():
            where = self.system.describe(counts)
            return ModelError(f"an event gave {where}. Assign only whole counts, zero or more.")
        return super().fault(state, end)
