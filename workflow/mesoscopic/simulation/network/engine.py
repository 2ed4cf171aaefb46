"""The exact simulator on a network. Its log is like any other's, so the same observers read it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import InputError, ModelError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.network.memory import room_for
from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.simulation.engine import Engine, Kernel
from mesoscopic.simulation.kernels.block import Block
from mesoscopic.simulation.kernels.cache import stage
from mesoscopic.simulation.kernels.source import STAGE_SIGNATURE, STEPS
from mesoscopic.simulation.network import encounters, rejection_free, tables
from mesoscopic.simulation.network.kernel import advance
from mesoscopic.simulation.network.layout import (
    AT_FAULT,
    STEP_SIGNATURE,
    STILL,
    Records,
    Stages,
    Workspace,
)
from mesoscopic.simulation.turns import Bursts

_UPDATES_PER_BURST = 2.5e6  # at most a twentieth of a second
_NODES_PLACED_PER_BURST = 20_000_000


@dataclass(kw_only=True)
class OnNetwork(Engine):
    name = "network"
    is_continuous = False

    system: NetworkSystem
    follows_causes: bool = False
    """Whether the log's last column tells which rule fires next."""

    @property
    def uses_lanes(self) -> bool:
        return False

    @cached_property
    @room_for()
    def workspace(self) -> Workspace:
        system, network = self.system, self.system.network
        fix = "Use fewer nodes or species."
        limits.check("values", len(network) * len(system.initial), limits.VALUES_IN_MEMORY, fix)
        disagreement = system.records_disagreement
        records = Records(
            follows_nodes=system.records_nodes or disagreement or self.follows_causes,
            follows_causes=self.follows_causes,
            follows_disagreement=disagreement,
            pairs=tables.lists_of(network.pairs) if disagreement else tables.NO_LISTS,
        )
        steps = encounters.attempt, rejection_free.survey, rejection_free.fire
        stages = Stages(
            stage(encounters.draw, encounters.DRAW_SIGNATURE).address,
            *(stage(step, STEP_SIGNATURE).address for step in steps),
        )
        graph, rules = tables.graph_of(network), tables.rules_table(system)
        placement = system.placement.astype(np.int16)
        return Workspace(graph, encounters.tabulate(system), rules, records, stages, placement)

    def kernel(self, lanes: int) -> Kernel:
        first_row = np.zeros(2 + len(self.system.model.variables))
        first_row[1 : 1 + len(self.system.initial)] = self.system.initial
        address = stage(advance, STAGE_SIGNATURE).address
        return Kernel(address, np.zeros(0), np.zeros(0, np.int64), first_row)

    def blocks(
        self,
        parts: Sequence[range],
        measured: Sequence[Expr] = (),
        starts: Floats | None = None,
        purpose: object = None,
    ) -> Iterator[Block]:
        """`starts` are counts, dealt to the nodes at random, where that is equivalent."""
        system = self.system
        rows = starts if starts is not None and system.forgets_placement else None
        for block in super().blocks(parts, measured, rows, (system.network.digest, purpose)):
            yield block._replace(table=self.workspace.table())

    def share(self, replicates: range, pauses: bool = False) -> list[range]:
        """A block holds the nodes of one replicate at a time, so one that pauses needs its own."""
        each = min(len(super().share(replicates)[0]), _NODES_PLACED_PER_BURST // self._nodes)
        each = 1 if pauses else max(each, 1)
        return [replicates[i : i + each] for i in range(0, len(replicates), each)]

    def burst_length(self, block: Block) -> int:
        return max(1, int(_UPDATES_PER_BURST / (STEPS * self._updates_per_event)))

    def drive(
        self, block: Block, burst: Callable[[], bool], end: float, total: int
    ) -> Bursts[None]:
        try:
            yield from super().drive(block, burst, end, total)
        except ModelError as error:
            raise self._fault_at_node(block) or error from None

    def _fault_at_node(self, block: Block) -> InputError | None:
        run = self.workspace.run(block.table)
        if (node := run.counts[AT_FAULT] - 1) < 0:
            return None
        tallies = run.tallies.reshape(self._nodes, -1)[node]
        return self.system.node_error(node, run.states[node], tallies * self._nodes / tallies.sum())

    def fault(self, state: Floats, end: float) -> InputError:
        return ModelError(
            f"the run cannot go on from {self.system.describe(state)}: the rates are too large "
            "for time to advance. Check the model's parameters."
        )

    @property
    def cost_of_step(self) -> float:
        return 8.0 if self.system.meetings is not None else 6.0 * self._updates_per_event

    def absorption_test(self) -> Expr:
        return ex.call("==", f"(column {1 + len(self.system.model.variables)})", STILL)

    def certain_trap(self) -> Ints | None:
        """Consensus may be out of reach in a graph of several parts. Then the runs must tell."""
        corner = super().certain_trap()
        is_certain = self.system.meetings is not None and self.system.network.is_connected
        return corner if is_certain and corner is not None and corner.max() == self._nodes else None

    @property
    def _nodes(self) -> int:
        return len(self.system.network)

    @property
    def _updates_per_event(self) -> float:
        return self.system.network.weights.nnz / self._nodes + 4
