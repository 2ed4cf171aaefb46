"""Predictive simulation: runs of a model, sampled just as a recording was."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mesoscopic.inference.series.stretches import Stretches
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System
from mesoscopic.problems.options import Options
from mesoscopic.problems.paths import Paths
from mesoscopic.progress import stretch
from mesoscopic.solve import solve
from mesoscopic.validation.policy import OFF

_MOST_SAMPLES = 20_000
_MOST_STRETCHES = 60


def beginning(samples: Stretches, share: float = 1.0) -> Stretches:
    """As much as is worth simulating, if these samples get a `share` of the effort."""
    within = (samples.labels < max(share * _MOST_STRETCHES, 1)).sum()
    return samples[: min(within, max(int(share * _MOST_SAMPLES), 2))]


def simulated(
    system: System,
    samples: Stretches,
    starts: Ints,
    columns: Sequence[str],
    method: str,
    replicates: int,
    random: np.random.Generator,
) -> Floats:
    """[replicate, sample, column], with each stretch run from its own start."""
    runs = np.empty((replicates, len(samples), len(columns)))
    for span, start in zip(samples.spans(), starts, strict=False):
        times = samples.times[span] - samples.times[span.start]
        options = Options(replicates=replicates, seed=int(random.integers(2**62)), threads=1)
        # The user did not ask for these runs, and could not act on their diagnostics.
        with stretch(len(times) / len(samples)):
            paths = solve(Paths(system.starting_at(start), times), method, options, OFF)
            rows = pd.concat(pd.DataFrame(part, copy=False) for part in paths.data)
        by_replicate = rows.sort_values("replicate", kind="stable")[list(columns)]
        runs[:, span] = by_replicate.to_numpy(float).reshape(replicates, len(times), -1)
    return runs
