"""Choose and compile the kernels for a system, and run blocks of replicates on threads."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import InputError, LimitError, ModelError
from mesoscopic.model.diffusion import noises
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System, invalid_states
from mesoscopic.progress import Progress, ignore
from mesoscopic.simulation import streams
from mesoscopic.simulation.block import BUSY, STARTED, Block
from mesoscopic.simulation.cache import stage
from mesoscopic.simulation.memo import empty_memo, memo_source
from mesoscopic.simulation.network import advance_network, build_network
from mesoscopic.simulation.sde import STEP, sde_source
from mesoscopic.simulation.source import STAGE_SIGNATURE, STEPS, Source, measuring_source
from mesoscopic.simulation.ssa import ssa_source
from mesoscopic.simulation.turns import TASKS_PER_THREAD, Bursts

_LARGEST_WRITTEN_OUT = 64  # channels or species; past this the tables compile and run faster
_PAGE = 4096  # bytes
_FEWEST_FOR_LANES = 3  # replicates; fewer run faster one after another
_WORK_PER_BURST = 5e7  # about a hundredth of a second, after which Ctrl-C and faults are seen


def available_threads() -> int:
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    return len(usable) if usable else os.cpu_count() or 1


class _Kernel(NamedTuple):
    address: int
    constants: Floats
    table: Ints
    first_row: Floats
    slots: int = 0
    """Of its buffer, each with room for a number for every step and lane."""


@dataclass
class Engine:
    """One method on one system."""

    system: System
    method: str
    seed: int
    threads: int = 1
    dt: float = 1.0
    """The unit of the log's clock: the step of the SDE, and 1 for the SSA."""
    boundary: str = "free"
    max_count: float | None = None
    progress: Progress = ignore

    @property
    def uses_tables(self) -> bool:
        is_large = max(self.system.changes.shape) > _LARGEST_WRITTEN_OUT
        return self.method == "ssa" and (is_large or bool(self.system.model.events))

    @property
    def _values(self) -> dict[str, float]:
        return self.system.constants | {STEP: self.dt}

    def _kernel(self, lanes: int) -> _Kernel:
        system = self.system
        if self.uses_tables:
            return _Kernel(stage(advance_network, STAGE_SIGNATURE).address, *build_network(system))
        source = Source(system.model.variables, self._values)
        if self.method == "sde":
            text, slots = sde_source(source, system, lanes, self.boundary), len(noises(system))
            table = np.array([stage(streams.draw_normals, streams.DRAW_SIGNATURE).address])
        elif lanes == 1 and system.lattice.dimension == 1:
            text, slots, table = memo_source(source, system), 2, empty_memo(system)
        else:
            text, slots, table = ssa_source(source, system, lanes), 1, np.zeros(0, np.int64)
        address, first_row = stage(text, STAGE_SIGNATURE).address, np.array([0.0, *system.initial])
        return _Kernel(address, source.constants, table, first_row, slots)

    def blocks(
        self,
        parts: Sequence[range],
        measured: Sequence[Expr] = (),
        starts: Floats | None = None,
        purpose: object = None,
    ) -> Iterator[Block]:
        """A block for each range of replicates. `purpose` sets apart the legs of a journey."""
        system = self.system
        lanes = 1 if self.uses_tables or len(parts[0]) < _FEWEST_FOR_LANES else streams.LANES
        kernel = self._kernel(lanes)
        flags = [f"(trigger {i})" for i in range(len(system.model.events))]
        probe = Source([*system.model.variables, *flags], self._values)
        text = measuring_source(probe, measured, lanes)
        measure = stage(text, STAGE_SIGNATURE).address if measured else 0
        key = streams.stream_key(self.seed, streams.point_content(system), self.method, purpose)
        for part in parts:
            rows = np.tile(kernel.first_row, (len(part), 1))
            if starts is not None:
                rows[:, 1:] = starts[np.array(part) % len(starts)]
            log = _aligned((STEPS + 1, len(kernel.first_row), lanes))
            log[:] = kernel.first_row[:, None]
            log[STEPS, 0] = np.nan  # no replicate has been here
            yield Block(
                advance=kernel.address,
                measure=measure,
                constants=kernel.constants.copy(),
                measure_constants=probe.constants,
                table=kernel.table.copy(),
                log=log,
                buffer=_aligned((kernel.slots, STEPS, lanes)),
                measured=_aligned((len(measured), STEPS, lanes)),
                streams=_aligned((2, 2, lanes)).view(np.uint64),
                occupant=np.zeros(lanes, dtype=np.uint32),
                counts=np.zeros(2, dtype=np.int64),
                rows=rows,
                seeds=streams.replicate_seeds(key, part),
            )

    def share(self, replicates: range) -> list[range]:
        """Split replicates among the threads, in whole vectors where there are enough."""
        each = -(-len(replicates) // self.threads)
        if self.threads > 1 and each >= streams.LANES:
            each = -(-each // TASKS_PER_THREAD)
        if each >= _FEWEST_FOR_LANES and not self.uses_tables:
            each = -(-each // streams.VECTOR) * streams.VECTOR
        return [replicates[i : i + each] for i in range(0, len(replicates), each)]

    def burst_length(self, block: Block) -> int:
        """How many chunks to run between looks from Python."""
        per_step = block.log[0].size + len(self.system.model.reactions) * block.log.shape[2] + 40
        return max(1, int(_WORK_PER_BURST / (STEPS * per_step)))

    def drive(
        self, block: Block, burst: Callable[[], bool], end: float, total: int
    ) -> Bursts[None]:
        """Repeat `burst` until it says that the block is done, watching for faults in between.

        `end` is the clock's value when a replicate is done, and `total` the replicates of all
        blocks; they only scale the progress.
        """
        reported, before = 0.0, None
        while not burst():
            rows = block.log[STEPS].T[: block.counts[BUSY]]
            clocks = (block.occupant.tobytes(), rows[:, 0].tobytes())
            self._check(rows, stalled=clocks == before and len(rows) > 0)
            before = clocks
            under_way = np.minimum(rows[:, 0] / max(end, 1e-300), 1).sum()
            done = (block.counts[STARTED] - len(rows) + under_way) / total
            self.progress(done - reported)
            reported = done
            yield
        self.progress(len(block.rows) / total - reported)

    def _check(self, rows: Floats, stalled: bool) -> None:
        system = self.system
        states = rows[:, 1 : 1 + len(system.model.variables)]
        counts = np.abs(states[:, : len(system.initial)])
        for state in states[np.isnan(rows[:, 0]) | stalled]:
            raise self._fault(state)
        ceiling = self._ceiling
        if counts.size and counts.max() > ceiling:
            lane, species = np.unravel_index(counts.argmax(), counts.shape)
            raise LimitError(
                f"{system.model.species[species]} passed the limit of {ceiling:,.0f} at time "
                f"{rows[lane, 0] * self.dt:.4g}: the population grows without bound. Add a "
                "reaction that checks the growth, stop earlier, or raise max_count."
            )

    @cached_property
    def _ceiling(self) -> float:
        if self.max_count is not None or self.method == "sde":
            return self.max_count or limits.COUNT
        start = max(self.system.size or 0, int(self.system.initial.sum()))
        longest_jump = int(np.abs(self.system.changes).max(initial=1))
        return min(max(limits.GROWTH * longest_jump, 100 * start), 5 * limits.COUNT)

    def _fault(self, state: Any) -> InputError:
        system, counts = self.system, state[: len(self.system.initial)]
        where = system.describe(counts)
        if self.method == "ssa" and ((counts < 0) | (counts != counts.round())).any():
            return ModelError(f"an event gave {where}. Assign only whole counts, zero or more.")
        if self.method == "sde":
            if np.abs(counts).max() > limits.COUNT:
                return LimitError(
                    f"the SDE passed the limit of {limits.COUNT:,} at {where}. Either the "
                    f"population grows without bound, or dt = {self.dt:g} is too long a step."
                )
            state = np.maximum(counts.round(), 0)
        if invalid_states(system.reaction_rates(state)):
            return system.rate_error(state)
        return ModelError(
            f"the run cannot go on from {where}: a rate near it is undefined or too large for time "
            "to advance, or events set each other off without end. Check the model there."
        )


def _aligned(shape: tuple[int, ...]) -> Floats:
    """Zeros on pages of their own: no vector straddles a cache line, and no threads share one."""
    size = int(np.prod(shape))
    raw = np.zeros(size + 3 * _PAGE // 8)
    skip = -raw.ctypes.data % _PAGE // 8
    return raw[skip : skip + size].reshape(shape)
