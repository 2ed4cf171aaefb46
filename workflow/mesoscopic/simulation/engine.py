"""Choose and compile the kernels for a system, and run blocks of replicates on threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import InputError, LimitError, ModelError
from mesoscopic.model.diffusion import noises
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System, invalid_states
from mesoscopic.progress import Progress, ignore
from mesoscopic.simulation import streams
from mesoscopic.simulation.block import EMPTY, Block
from mesoscopic.simulation.cache import stage
from mesoscopic.simulation.network import advance_network, build_network
from mesoscopic.simulation.sde import STEP, sde_source
from mesoscopic.simulation.source import STAGE_SIGNATURE, STEPS, Source, measuring_source
from mesoscopic.simulation.ssa import ssa_source

_LARGEST_WRITTEN_OUT = 64  # channels or species; past this the tables compile and run faster
_FEWEST_FOR_LANES = 8  # replicates; fewer run faster one after another
_WORK_PER_BURST = 5e7  # a few hundredths of a second, after which Ctrl-C and faults are seen

T = TypeVar("T")


def available_threads() -> int:
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    return len(usable) if usable else os.cpu_count() or 1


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
    _stopping: threading.Event = field(default_factory=threading.Event)

    @property
    def uses_tables(self) -> bool:
        is_large = max(self.system.changes.shape) > _LARGEST_WRITTEN_OUT
        return self.method == "ssa" and (is_large or bool(self.system.model.events))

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
        values = system.constants | {STEP: self.dt}
        slots, table = 0, np.zeros(0, np.int64)
        if self.uses_tables:
            advance = stage(advance_network, STAGE_SIGNATURE)
            constants, table, first_row = build_network(system)
        else:
            source = Source(system.model.variables, values)
            if self.method == "ssa":
                text = ssa_source(source, system, lanes)
            else:
                text = sde_source(source, system, lanes, self.boundary)
                slots = len(noises(system))
                table = np.array([stage(streams.draw_normals, streams.DRAW_SIGNATURE).address])
            advance, constants = stage(text, STAGE_SIGNATURE), source.constants
            first_row = np.array([0.0, *system.initial])

        flags = [f"(trigger {i})" for i in range(len(system.model.events))]
        probe = Source([*system.model.variables, *flags], values)
        text = measuring_source(probe, measured, lanes)
        measure = stage(text, STAGE_SIGNATURE).address if measured else 0
        key = streams.stream_key(self.seed, streams.point_content(system), self.method, purpose)
        for part in parts:
            rows = np.tile(first_row, (len(part), 1))
            if starts is not None:
                rows[:, 1:] = starts[np.array(part) % len(starts)]
            log = _aligned((STEPS + 1, len(first_row), lanes))
            log[:] = first_row[:, None]
            log[STEPS, 0] = np.nan  # no replicate has been here
            yield Block(
                advance=advance.address,
                measure=measure,
                constants=constants.copy(),
                measure_constants=probe.constants,
                table=table,
                log=log,
                noise=_aligned((slots, STEPS, lanes)),
                measured=_aligned((len(measured), STEPS, lanes)),
                streams=_aligned((2, 2, lanes)).view(np.uint64),
                occupant=np.full(lanes, EMPTY, dtype=np.int64),
                queue=np.zeros(1, dtype=np.int64),
                rows=rows,
                seeds=streams.replicate_seeds(key, part),
            )

    def share(self, replicates: range) -> list[range]:
        """Split replicates among the threads, in whole blocks of lanes where there are enough."""
        each = -(-len(replicates) // self.threads)
        if each >= _FEWEST_FOR_LANES and not self.uses_tables:
            each = -(-each // streams.LANES) * streams.LANES
        return [replicates[i : i + each] for i in range(0, len(replicates), each)]

    def burst_length(self, block: Block) -> int:
        """How many chunks to run between looks from Python."""
        per_step = block.log[0].size + len(self.system.model.reactions) * block.log.shape[2] + 40
        return max(1, int(_WORK_PER_BURST / (STEPS * per_step)))

    def map(self, work: Callable[[Block], T], blocks: Iterable[Block]) -> Iterator[T]:
        """Results in the order of the blocks, whichever thread finishes first."""
        if self.threads == 1:
            yield from map(work, blocks)
            return
        running: deque[Future[T]] = deque()
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                for block in blocks:
                    running.append(pool.submit(work, block))
                    if len(running) > self.threads:
                        yield running.popleft().result()
                while running:
                    yield running.popleft().result()
            except BaseException:
                self._stopping.set()
                raise

    def drive(self, block: Block, burst: Callable[[], bool], end: float, total: int) -> None:
        """Repeat `burst` until it says that the block is done, watching for faults in between.

        `end` is the clock's value when a replicate is done, and `total` the replicates of all
        blocks; they only scale the progress.
        """
        reported, before = 0.0, None
        while not burst():
            if self._stopping.is_set():
                raise InterruptedError
            busy = block.occupant != EMPTY
            rows = block.log[STEPS].T[busy]
            clocks = (block.occupant.tobytes(), rows[:, 0].tobytes())
            self._check(rows, stalled=clocks == before and len(rows) > 0)
            before = clocks
            under_way = np.minimum(rows[:, 0] / max(end, 1e-300), 1).sum()
            done = (block.queue[0] - len(rows) + under_way) / total
            self.progress(done - reported)
            reported = done
        self.progress(len(block.rows) / total - reported)

    def _check(self, rows: Floats, stalled: bool) -> None:
        system = self.system
        states = rows[:, 1 : 1 + len(system.model.variables)]
        counts = np.abs(states[:, : len(system.initial)])
        for state in states[np.isnan(rows[:, 0]) | stalled]:
            raise self._fault(state)
        ceiling = self._ceiling()
        if counts.size and counts.max() > ceiling:
            lane, species = np.unravel_index(counts.argmax(), counts.shape)
            raise LimitError(
                f"{system.model.species[species]} passed the limit of {ceiling:,.0f} at time "
                f"{rows[lane, 0] * self.dt:.4g}: the population grows without bound. Add a "
                "reaction that checks the growth, stop earlier, or raise max_count."
            )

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
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    raw = np.zeros(size + 16)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + size].reshape(shape)
