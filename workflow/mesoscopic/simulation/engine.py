"""What all simulators share: blocks of replicates, run on threads and watched for faults."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import InputError, LimitError, ModelError
from mesoscopic.model import expression as ex
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System, invalid_states
from mesoscopic.progress import Progress, ignore
from mesoscopic.simulation.kernels import streams
from mesoscopic.simulation.kernels.block import BUSY, STARTED, Block
from mesoscopic.simulation.kernels.cache import stage
from mesoscopic.simulation.kernels.source import (
    MEASURE_SIGNATURE,
    STAGE_SIGNATURE,
    STEPS,
    Source,
    measuring_source,
)
from mesoscopic.simulation.turns import TASKS_PER_THREAD, Bursts
from mesoscopic.theory.numeric.absorption import absorbing_corner
from mesoscopic.theory.numeric.schedule import pieces
from mesoscopic.theory.numeric.timescales import time_scales

_PAGE = 4096  # bytes
_WORK_PER_BURST = 5e7  # about a hundredth of a second, after which Ctrl-C and faults are seen


def available_threads() -> int:
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    return len(usable) if usable else os.cpu_count() or 1


class Kernel(NamedTuple):
    address: int
    constants: Floats
    table: Ints
    first_row: Floats
    slots: int = 0
    """Of its buffer, each with room for a number for every step and lane."""
    timer: int = 0
    """The address of the stage that times single steps, if it leaves some chunks UNTIMED."""


@dataclass(kw_only=True)
class Engine(ABC):
    """One simulator on one system. A subclass supplies the kernel, and observers read its log."""

    name: ClassVar[str]
    """Sets its random streams apart from those of other simulators."""
    is_continuous: ClassVar[bool]
    """Whether counts move smoothly, so that they are real numbers and samples interpolate."""

    system: System
    seed: int
    threads: int = 1
    dt: float = 1.0
    """The step, if it takes fixed ones."""
    max_count: float | None = None
    progress: Progress = ignore

    @abstractmethod
    def kernel(self, lanes: int) -> Kernel: ...

    @property
    def time_per_step(self) -> float:
        """How far a typical step takes the clock, which tells the cost of a run."""
        return 1 / (time_scales(self.system).event_rate or 1)

    def arrival_test(self, goal: Expr, from_initial: bool) -> Expr:
        """What to test at each step to find when `goal` first holds."""
        return forgiving(goal)

    @property
    def uses_lanes(self) -> bool:
        return True

    @property
    def fewest_for_lanes(self) -> int:
        """Fewer replicates run faster one after another."""
        return 3

    @property
    def clock_unit(self) -> float:
        """The time that the log's clock counts in."""
        return 1.0

    @property
    def cost_of_step(self) -> float:
        """Roughly, in events of a small well-mixed model."""
        return 1.0

    @property
    def values(self) -> dict[str, float]:
        """The names that its expressions may use, beside the variables."""
        return self.system.constants

    @property
    def settings(self) -> dict[str, Any]:
        """What a result should record."""
        return {"seed": self.seed}

    def on_lattice(self, expr: Expr) -> Expr:
        """`expr` at the nearest counts that can occur."""
        return expr

    def nearest(self, states: Floats) -> Floats:
        """States that can occur, a row for each of the log's."""
        return states

    def stopping_at(self, times: Floats) -> Self:
        """For a simulator that must be told the times at which it is sampled."""
        return self

    def watching(self, goal: Expr) -> Self:
        """For a simulator that must be told what is waited for."""
        return self

    def absorption_test(self) -> Expr:
        """What holds once no reaction can happen."""
        return ex.call("<=", ex.add(*self.system.channel_rates), 0.0)

    def certain_trap(self) -> Ints | None:
        """An absorbing state that can be seen without a run."""
        return absorbing_corner(self.system)

    def check_length(self, end: float) -> None:  # noqa: B027
        """Refuse a run that is past this simulator's limits."""

    def compiled(self, text: str, source: Source, table: Ints, slots: int) -> Kernel:
        address = stage(text, STAGE_SIGNATURE).address
        first_row = np.array([0.0, *self.system.initial])
        return Kernel(address, source.constants, table, first_row, slots)

    def blocks(
        self,
        parts: Sequence[range],
        measured: Sequence[Expr] = (),
        starts: Floats | None = None,
        purpose: object = None,
    ) -> Iterator[Block]:
        """A block for each range of replicates. `purpose` separates the streams of stages."""
        system = self.system
        lanes = streams.LANES if self.uses_lanes and len(parts[0]) >= self.fewest_for_lanes else 1
        kernel = self.kernel(lanes)
        needed = sum(map(len, parts)) * kernel.first_row.nbytes
        limits.check_memory(needed, "Ask for fewer replicates.")
        variables = system.model.variables
        own = [f"(column {i})" for i in range(1 + len(variables), len(kernel.first_row))]
        probe = Source([*variables, *own], self.values)
        text = measuring_source(probe, measured, lanes)
        measure = stage(text, MEASURE_SIGNATURE).address if measured else 0
        key = streams.stream_key(self.seed, streams.point_content(system), self.name, purpose)
        for part in parts:
            rows = np.tile(kernel.first_row, (len(part), 1))
            if starts is not None:
                rows[:, 1 : 1 + starts.shape[1]] = starts[np.array(part) % len(starts)]
            log = _aligned((STEPS + 1, len(kernel.first_row), lanes))
            log[:] = kernel.first_row[:, None]
            log[STEPS, 0] = np.nan  # no replicate has been here
            yield Block(
                advance=kernel.address,
                measure=measure,
                timer=kernel.timer,
                constants=kernel.constants.copy(),
                measure_constants=probe.constants,
                table=_aligned_copy(kernel.table),
                log=log,
                buffer=_aligned((kernel.slots, STEPS, lanes)),
                measured=_aligned((len(measured), STEPS, lanes)),
                streams=_aligned((2, 2, lanes)).view(np.uint64),
                occupant=np.zeros(lanes, dtype=np.uint32),
                counts=np.zeros(2, dtype=np.int64),
                rows=rows,
                seeds=streams.replicate_seeds(key, part),
            )

    def share(self, replicates: range, pauses: bool = False) -> list[range]:
        """Split replicates among the threads, in whole vectors where there are enough.

        `pauses` says that they will be released and taken up again.
        """
        each = -(-len(replicates) // self.threads)
        if self.threads > 1 and each >= streams.LANES:
            each = -(-each // TASKS_PER_THREAD)
        if each >= self.fewest_for_lanes and self.uses_lanes:
            each = -(-each // streams.VECTOR) * streams.VECTOR
        return [replicates[i : i + each] for i in range(0, len(replicates), each)]

    def burst_length(self, block: Block) -> int:
        """How many chunks to run between checks from Python."""
        per_step = block.log[0].size + len(self.system.model.reactions) * block.log.shape[2] + 40
        return max(1, int(_WORK_PER_BURST / (STEPS * max(per_step, 10 * self.cost_of_step))))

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
            self._check(rows, stalled=clocks == before and len(rows) > 0, end=end)
            before = clocks
            under_way = np.minimum(rows[:, 0] / max(end, 1e-300), 1).sum()
            done = (block.counts[STARTED] - len(rows) + under_way) / total
            self.progress(done - reported)
            reported = done
            yield
        self.progress(len(block.rows) / total - reported)

    def _check(self, rows: Floats, stalled: bool, end: float) -> None:
        system = self.system
        states = rows[:, 1 : 1 + len(system.model.variables)]
        counts = np.abs(states[:, : len(system.initial)])
        for state in states[np.isnan(rows[:, 0]) | stalled]:
            raise self.fault(state, end * self.clock_unit)
        ceiling = self.max_count or self.ceiling
        if counts.size and counts.max() > ceiling:
            lane, species = np.unravel_index(counts.argmax(), counts.shape)
            raise LimitError(
                f"{system.model.species[species]} passed the limit of {ceiling:,.0f} at time "
                f"{rows[lane, 0] * self.clock_unit:.4g}: the population grows without bound. Add a "
                "reaction that checks the growth, stop earlier, or raise max_count."
            )

    @cached_property
    def ceiling(self) -> float:
        """The count at which growth is taken to be explosive, unless `max_count` says otherwise."""
        return limits.COUNT

    def fault(self, state: Floats, end: float) -> InputError:
        """The error for a state in which the clock stopped or turned to NaN, before `end`."""
        system, times = self.system, np.zeros(1)
        if system.model.depends_on_time:
            times = np.linspace(0, min(end, 1e9), 10_000)
            with suppress(LimitError):
                edges = pieces(system, times[-1])
                times = np.union1d(times, (edges[1:] + edges[:-1]) / 2)
        for time in times[invalid_states(system.reaction_rates(state, times))]:
            return system.rate_error(state, time)
        return ModelError(
            f"the run cannot go on from {system.describe(state)}: a rate near it is undefined or "
            "too large for time to advance, or events set each other off without end. Check the "
            "model there."
        )


def _aligned(shape: tuple[int, ...]) -> Floats:
    """Zeros on pages of their own: no vector straddles a cache line, and no threads share one."""
    size = int(np.prod(shape))
    raw = np.zeros(size + 3 * _PAGE // 8)
    skip = -raw.ctypes.data % _PAGE // 8
    return raw[skip : skip + size].reshape(shape)


def _aligned_copy(table: Ints) -> Ints:
    copy = _aligned(table.shape).view(np.int64)
    copy[:] = table
    return copy
