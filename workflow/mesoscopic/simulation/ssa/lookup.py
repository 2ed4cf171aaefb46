"""The SSA for a lone path in one free variable, which remembers the rates of the states it visits.

Lanes hide the time that rates take to work out, but a lone path waits for them at every event.
On a line it keeps returning to the same states, so it looks them up instead. An entry holds the
count, −ln 2/total, and the channels' running shares of the total. One that holds another count is
simply worked out again.

The path is the one that direct.py gives. Choosing by shares rounds differently, which can alter
about one event in 10¹⁶.
"""

import numpy as np

from mesoscopic.model.lattice import Ints
from mesoscopic.model.system import System
from mesoscopic.simulation.kernels.source import STEPS, Source
from mesoscopic.simulation.ssa.direct import cumulative_rates, next_counts

_ENTRIES = 4096  # a power of two, so that counts wrap around with a mask


def empty_lookup(system: System) -> Ints:
    return np.full(_ENTRIES * _entry_size(system), np.nan).view(np.int64)


def lookup_source(source: Source, system: System) -> str:
    free, size = int(system.lattice.free[0]), _entry_size(system)
    bounds, total = cumulative_rates(source, system)
    entry = [f"x{free}", f"-LN2 / {total}", *(f"{bound} / {total}" for bound in bounds)]
    stores = [f"table[at + {i}] = to_bits({value})" for i, value in enumerate(entry)]
    source.lines = [
        f"at = place & {_ENTRIES * size - 1}",
        f"if from_bits(table[at]) != x{free}:",
        *(f"    {line}" for line in (*source.lines, *stores)),
        "buffer[step], pick = next_pair(streams, 0, 1)",
        f"buffer[{STEPS} + step] = from_bits(table[at + 1])",
    ]
    shares = [source.let(f"from_bits(table[at + {i}])") for i in range(2, len(entry))]

    # The next look-up waits for this, and integers are quicker. Positive floats sort as their bits.
    jumps = system.changes[:, free] * size
    source.lines.append(f"place += {jumps[-1]}")
    for i, gap in enumerate(np.diff(jumps), start=2):
        source.lines.append(f"place -= {gap} * (np.int64(to_bits(pick)) < table[at + {i}])")

    before = f"t, place = log[0], int(log[{1 + free}]) * {size}"
    # The clock comes last, so that the logarithms of a whole chunk are taken in vectors.
    after = f"""\
for step in range({STEPS}):
    buffer[step] = log2_of(*split_log(buffer[step]))
for step in range({STEPS}):
    t = log[(step + 1) * {source.row_size(1)}] = fma(buffer[step], buffer[{STEPS} + step], t)"""
    return source.lane_loop(1, next_counts(source, system, "pick", shares, 1), before, after)


def _entry_size(system: System) -> int:
    return 1 << (len(system.channels) + 1).bit_length()
