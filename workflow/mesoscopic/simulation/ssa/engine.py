"""The exact simulator, and the choice among its kernels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import InputError, ModelError
from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.engine import Engine, Kernel
from mesoscopic.simulation.kernels.source import Source
from mesoscopic.simulation.ssa import uniformisation
from mesoscopic.simulation.ssa.by_tables import table_kernel
from mesoscopic.simulation.ssa.chunk_draws import TIMER
from mesoscopic.simulation.ssa.direct import ssa_source, uniformised_source
from mesoscopic.simulation.ssa.lookup import empty_lookup, lookup_source

LARGEST_WRITTEN_OUT = 64  # channels or species; past this the tables compile and run faster


@dataclass(kw_only=True)
class Gillespie(Engine):
    name = "ssa"
    is_continuous = False

    @property
    def uses_lanes(self) -> bool:
        is_large = max(self.system.changes.shape) > LARGEST_WRITTEN_OUT
        return not (is_large or self.system.model.events or self.system.model.depends_on_time)

    def kernel(self, lanes: int) -> Kernel:
        system = self.system
        if not self.uses_lanes:
            return table_kernel(system)
        source = Source(system.model.variables, self.values)
        is_uniformised, table = uniformisation.is_worthwhile(system), np.zeros(0, np.int64)
        if lanes == 1 and system.lattice.dimension == 1:
            text, table = lookup_source(source, system, is_uniformised), empty_lookup(system)
        else:
            text = (uniformised_source if is_uniformised else ssa_source)(source, system, lanes)
        if not is_uniformised:
            return self.compiled(text, source, table, slots=2)
        table = np.concatenate([uniformisation.first_table(lanes), table])
        kernel = self.compiled(text, source, table, uniformisation.slots(lanes))
        return kernel._replace(timer=int(table[TIMER]))

    @property
    def cost_of_step(self) -> float:
        return 1.0 if self.uses_lanes else 15.0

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
