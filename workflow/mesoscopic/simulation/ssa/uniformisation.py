"""Uniformisation of the SSA, where the total rate changes little from one event to the next.

A logarithm for each wait would cost more than all the rest of an event. So steps are proposed at a
constant clock rate, a little above the total rate, and the surplus ones change nothing. The waits
of a whole chunk then add up to one gamma variate. The times of its single steps are drawn only if
an observer asks for them, as exponential waits scaled to that sum, which is their exact
distribution given the sum.

Once the total rate strays from the clock rate, the rest of the chunk goes at the total rate itself,
as in Gillespie's direct method, and every wait of that chunk is drawn.
"""

import math

import numpy as np

from mesoscopic.model.lattice import Ints
from mesoscopic.model.system import System
from mesoscopic.simulation.kernels.block import UNTIMED
from mesoscopic.simulation.kernels.cache import stage
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.ssa.chunk_draws import (
    AHEAD,
    COLUMN,
    DRAWER,
    FIRST_STEP,
    GAMMA,
    ROWS,
    SIGNATURES,
    TABLE_SIZE,
    TIMER,
)

_HEADROOM = 1.08  # the clock rate, over the total rate at the start of the chunk
_LEAST_SHARE = 0.8  # of the clock rate, below which the total rate has strayed
_TYPICAL_CHANGE = 0.008  # of the total rate in a chunk, past which too many stray


def is_worthwhile(system: System) -> bool:
    """Whether chunks that begin at the initial counts would seldom stray. If not, it only costs."""
    away = np.maximum(system.initial + round(math.sqrt(STEPS)) * system.changes, 0)
    with np.errstate(all="ignore"):
        rates = system.evaluate(system.channel_rates, system.initial)
        change = system.evaluate(system.channel_rates, away).sum(axis=0) / rates.sum() - 1
        return bool(rates @ change**2 / rates.sum() < _TYPICAL_CHANGE**2)


def slots(lanes: int) -> int:
    return ROWS // STEPS + (2 * AHEAD if lanes == 1 else 0)


def first_table(lanes: int) -> Ints:
    table = np.zeros(TABLE_SIZE, np.int64)
    source = "from mesoscopic.simulation.ssa.chunk_draws import {0}\nkernel = {0}({1})".format
    table[[DRAWER, TIMER]] = [stage(source(n, lanes), s).address for n, s in SIGNATURES.items()]
    table[COLUMN] = AHEAD
    return table


def first_clock_rate(rates: list[str], total: str) -> str:
    """A loop that sets each lane's clock rate. `rates` are the lines that work out the `total`."""
    body = ["row = lane", *rates, f"buffer[lane] = {_HEADROOM} * {total}"]
    return "\n    ".join(["for lane in range(width):", *body])


def step_in_lanes(total: str, lanes: int) -> list[str]:
    own = f"buffer[(step + {FIRST_STEP}) * {lanes} + lane]"
    return [
        f"kept, pick = buffer[step * {lanes} + lane], {own}",
        f"clock_rate = select(kept > {total}, kept, {total})",
        f"is_steady = ({_LEAST_SHARE} * kept < {total}) & ({total} <= kept)",
        f"target, {own} = pick * clock_rate, select(is_steady, clock_rate, -clock_rate)",
    ]


def lone_step(total: str, at_clock_rate: str, at_total: str) -> list[str]:
    """The same with branches, which let the line that uses `pick` start before the total is in."""
    return [
        f"total, pick = {total}, buffer[{FIRST_STEP} + step]",
        "if step == 0:",
        f"    clock_rate = {_HEADROOM} * total",
        f"if likely(({_LEAST_SHARE} * clock_rate < total) & (total <= clock_rate)):",
        f"    {at_clock_rate}",
        "elif total < clock_rate:",
        f"    {at_clock_rate}",
        "    clock_rate = -clock_rate",
        "else:",
        f"    {at_total}",
        "    clock_rate = -total",
        f"buffer[{FIRST_STEP} + step] = clock_rate",
    ]


def around_chunk(row_size: int, lanes: int) -> tuple[str, str]:
    """A kernel's lines before and after its steps. Its table must begin with `first_table`."""
    after = f"""\
strayed = np.uint64(0)
for lane in range(width):
    gamma, clock_rate = buffer[{GAMMA * lanes} + lane], buffer[{(GAMMA - 1) * lanes} + lane]
    is_steady = (gamma > 0.0) & (clock_rate > 0.0)
    log[{row_size} + lane] = select(is_steady, {UNTIMED}, 0.0)
    log[{STEPS * row_size} + lane] = log[lane] + gamma / clock_rate
    strayed |= np.uint64((not is_steady) & (lane < busy)) << np.uint64(lane)
if strayed:
    invoke(table[{TIMER}], (log, buffer, table, {row_size}, busy, strayed))"""
    return f"invoke(table[{DRAWER}], (buffer, table, streams, width))\npace = 0.0", after
