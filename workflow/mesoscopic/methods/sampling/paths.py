"""Paths at given times."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.problems.axes import state_columns
from mesoscopic.problems.paths import Paths
from mesoscopic.problems.problem import Columns
from mesoscopic.progress import part_of
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.kernels.streams import LANES
from mesoscopic.simulation.observers.sampling import sample_paths
from mesoscopic.validation.solution import Controls, Solution

VALUES_PER_PART = 4_000_000


def sampled_paths(problem: Paths, engine: Engine, options: Controls) -> Solution[Iterator[Columns]]:
    engine.check_length(problem.horizon)
    return Solution(_columns(engine, problem.times, options.replicates), engine.settings)


def _columns(engine: Engine, times: Floats, replicates: int) -> Iterator[Columns]:
    """Columns of the sampled paths, a bounded number of rows at a time."""
    system, model = engine.system, engine.system.model
    kind = np.float64 if engine.is_continuous else np.int64
    rows = VALUES_PER_PART // (len(model.variables) + len(model.observables))
    together = min(replicates, max(rows // len(times) // LANES, engine.threads) * LANES)
    for first in range(0, replicates, together):
        part = range(first, min(first + together, replicates))
        scaled = replace(engine, progress=part_of(engine.progress, len(part) / replicates))
        for window, states in sample_paths(scaled, times, part, max(rows // together, 1)):
            time = np.tile(times[window], len(part))
            yield {
                "replicate": np.repeat(np.arange(part.start, part.stop), len(times[window])),
                "time": time,
                **state_columns(system, states.reshape(len(states), -1).T, kind, time),
            }
