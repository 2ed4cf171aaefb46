"""The SSA for a lone path in one free variable, which remembers the rates of the states it visits.

Lanes hide the time that rates take to work out, but a lone path waits for them at every event.
On a line it keeps returning to the same states, so it looks them up instead. An entry holds the
count, the total rate, the channels' running sums as shares of that, and the sums themselves. One
that holds another count is simply worked out again.

The path is the one that direct.py gives. Choosing by shares rounds differently, which can alter
about one event in 10¹⁶.
"""

import numpy as np

from mesoscopic.model.lattice import Ints
from mesoscopic.model.system import System
from mesoscopic.simulation.kernels.source import STEPS, Source
from mesoscopic.simulation.ssa.chunk_draws import TABLE_SIZE
from mesoscopic.simulation.ssa.direct import cumulative_rates
from mesoscopic.simulation.ssa.uniformisation import around_chunk, lone_step

_ENTRIES = 4096  # a power of two, so that places wrap around with a mask


def empty_lookup(system: System) -> Ints:
    return np.full(_ENTRIES * _entry_size(system), -1)


def lookup_source(source: Source, system: System, is_uniformised: bool) -> str:
    """`place` is the count of jumps along the line, times the size of an entry."""
    (direction,), (free,) = system.lattice.basis.tolist(), system.lattice.free.tolist()
    size, channels = _entry_size(system), len(system.channels)
    bounds, total = cumulative_rates(source, system)
    # In a state at fault, or with no way out, no channel is chosen.
    shares = [f"select({total} > 0.0, abs({bound}) / {total}, 0.0)" for bound in bounds]
    sums = [f"select({total} > 0.0, abs({bound}), 0.0)" for bound in bounds]
    stores = [f"table[at + {i}] = to_bits({x})" for i, x in enumerate([total, *shares, *sums], 1)]
    source.lines = [
        f"at = {TABLE_SIZE * is_uniformised} + (place & {_ENTRIES * size - 1})",
        "if table[at] != place:",
        *(f"    {line}" for line in (*source.lines, *stores, "table[at] = place")),
    ]
    jumps = [*(system.changes[:, free] // direction[free] * size).tolist(), 0]

    def move(target: str, first: int) -> str:
        """The next look-up waits for this, and integers are quicker. Floats sort as their bits."""
        is_below = f"np.int64(to_bits({target})) < table[at + {{}}]".format
        terms = [f"{-gap} * ({is_below(i)})" for i, gap in enumerate(np.diff(jumps), first)]
        return f"place += {' + '.join(terms)}"

    known_total, by_shares = "from_bits(table[at + 1])", move("pick", 2)
    if is_uniformised:
        source.lines += lone_step(known_total, move("pick * clock_rate", 2 + channels), by_shares)
        before, after = around_chunk(source.row_size(1), 1)
    else:
        draw = "buffer[step], pick = next_pair(streams, 0, 1)"
        source.lines += [draw, f"buffer[{STEPS} + step] = {known_total}", by_shares]
        before, after = "t = log[0]", _clock(source.row_size(1))

    moved = source.let("float(place - origin)")
    counts = [f"fma({moved}, {step / size}, start{i})" for i, step in enumerate(direction)]
    starts = [f"start{i} = log[{1 + i}]" for i in range(len(direction))]
    origin = f"place = origin = int(start{free}) // {direction[free]} * {size}"
    return source.lane_loop(1, counts, "\n".join([before, *starts, origin]), after)


def _clock(row_size: int) -> str:
    """It comes last, so that the logarithms of a whole chunk are taken in vectors."""
    return f"""\
for step in range({STEPS}):
    buffer[step] = log2_of(*split_log(buffer[step]))
    buffer[{STEPS} + step] = -LN2 / buffer[{STEPS} + step]
for step in range({STEPS}):
    t = log[(step + 1) * {row_size}] = fma(buffer[step], buffer[{STEPS} + step], t)"""


def _entry_size(system: System) -> int:
    return 1 << (2 * len(system.channels) + 1).bit_length()
