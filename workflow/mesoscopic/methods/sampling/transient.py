"""Distributions at given times, as the shares of the runs in each state."""

import numpy as np

from mesoscopic import limits
from mesoscopic.problems.distribution import tally, with_unvisited_states
from mesoscopic.problems.transient import Snapshot, Transient
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.observers.sampling import sample_paths
from mesoscopic.validation.solution import Controls, Solution

_VALUES_AT_ONCE = 4_000_000
_MOST_EMPTY_ROWS = 1_000_000
_NARROWING = 4  # the factor by which later times are allowed to have fewer states, in a forecast


def sampled_transient(
    problem: Transient, engine: Engine, options: Controls
) -> Solution[list[Snapshot]]:
    system, times = problem.system, problem.times
    replicates, width = options.replicates, len(system.model.variables)
    engine.check_length(times[-1])
    fix = "Ask for fewer times or replicates."
    limits.check_values("or more values", max(replicates, len(times)) * width, fix)
    window, tallies = max(_VALUES_AT_ONCE // (replicates * width), 1), []
    for span, samples in sample_paths(engine, times, range(replicates), window):
        for states in samples.T:
            states = engine.nearest(states) if problem.is_rounded else states
            tallies.append(tally(states, np.ones(replicates)))
        rows = sum(len(states) for states, _ in tallies)
        to_come = len(tallies[-1][0]) * len(times[span.stop :]) / _NARROWING
        limits.check_values("or more values", (rows + to_come) * (width + 3), fix)
    if problem.is_rounded:
        tallies = with_unvisited_states(system, tallies, _MOST_EMPTY_ROWS)
    snapshots = [
        Snapshot(states, runs / replicates, replicates if time else None)
        for time, (states, runs) in zip(times, tallies, strict=True)
    ]
    return Solution(snapshots, engine.settings | {"replicates": replicates})
