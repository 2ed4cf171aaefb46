"""Laws at given times, as the shares of the runs in each state."""

from contextlib import suppress

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import LimitError
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import Snapshot, Transient
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.observers.sampling import sample_paths

_REPLICATES = 4096
_VALUES_AT_ONCE = 4_000_000
_MOST_EMPTY_ROWS = 1_000_000


def sampled_transient(engine: Engine, options: Options, times: Floats) -> Transient:
    system, replicates = engine.system, options.replicates or _REPLICATES
    engine.check_length(times[-1])
    width = len(system.model.variables)
    fix = "Ask for fewer times or replicates."
    limits.check("values", replicates * width, limits.VALUES_IN_MEMORY, fix)
    window, tallies = max(_VALUES_AT_ONCE // (replicates * width), 1), []
    for _, samples in sample_paths(engine, times, range(replicates), window):
        for states in samples.T:
            states = engine.nearest(states)
            tallies.append(_tally(states, np.ones(replicates)))
        rows = sum(len(states) for states, _ in tallies)
        limits.check("or more values", rows * (width + 3), limits.VALUES_IN_MEMORY, fix)
    laws = [
        Snapshot(states, runs / replicates, replicates if time else None)
        for time, (states, runs) in zip(times, _with_unvisited(system, tallies), strict=True)
    ]
    return Transient(laws, engine.settings | {"replicates": replicates})


def _tally(states: np.ndarray, runs: Floats) -> tuple[Floats, Floats]:
    order = np.lexsort(states.T[::-1])
    firsts = np.flatnonzero(np.append(True, np.diff(states[order], axis=0).any(axis=1)))
    return states[order[firsts]], np.add.reduceat(runs[order], firsts)


def _with_unvisited(
    system: System, tallies: list[tuple[Floats, Floats]]
) -> list[tuple[Floats, Floats]]:
    """Rows of zeros, so that the table lines up with the exact one, unless there are too many."""
    lattice = system.lattice
    if system.model.events:
        return tallies
    visited = np.max([states.max(axis=0) for states, _ in tallies], axis=0)
    caps = np.where(np.isfinite(lattice.bounds[1]), lattice.bounds[1], visited)[lattice.free]
    with suppress(LimitError):
        if np.log(caps + 1).sum() + np.log(len(tallies)) <= np.log(_MOST_EMPTY_ROWS):
            every = lattice.states(caps, fix="")
            none = np.zeros(len(every))
            return [_tally(np.vstack([every, s]), np.append(none, runs)) for s, runs in tallies]
    return tallies
