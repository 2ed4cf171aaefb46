"""Exact simulation on a network. The estimates and their diagnostics are the well-mixed ones."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic import limits
from mesoscopic.errors import ArgumentError
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.model.system import System
from mesoscopic.questions.axes import check_columns_free, state_columns
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import Paths
from mesoscopic.questions.sampled.answers import Sampled
from mesoscopic.questions.sampled.events import sampled_events
from mesoscopic.questions.sampled.paths import sampled_paths
from mesoscopic.questions.sampled.runs import run_settings
from mesoscopic.simulation.network.engine import OnNetwork
from mesoscopic.simulation.network.snapshots import take_snapshots
from mesoscopic.simulation.observers.steps import Steps

_ROWS_PER_PART = 1_000_000


def engine(system: System, options: Options, horizon: float = math.inf) -> OnNetwork:
    assert isinstance(system, NetworkSystem)
    return OnNetwork(system=system, **run_settings(options))


def simulate(system: NetworkSystem, options: Options, times: Floats) -> Paths:
    simulator = engine(system, options)
    if not system.records_nodes:
        return sampled_paths(simulator, options, times)
    check_columns_free(system, ["node", "state"])
    rows, replicates = len(times) * len(system.network), options.replicates or 1
    fix = "Record the nodes at fewer times, or in fewer replicates."
    limits.check("states of nodes in a replicate", rows, limits.VALUES_IN_MEMORY, fix)
    limits.check("rows", rows * replicates, limits.ROWS_ON_DISK, fix)
    return Paths(_row_for_each_node(simulator, times, replicates), simulator.settings)


def _row_for_each_node(
    simulator: OnNetwork, times: Floats, replicates: int
) -> Iterator[dict[str, Any]]:
    system, nodes = simulator.system, len(simulator.system.network)
    labels = system.network.label_column
    names, window = pd.array(system.model.species, dtype="str"), max(_ROWS_PER_PART // nodes, 1)
    for replicate, found in enumerate(take_snapshots(simulator, times, replicates)):
        for first in range(0, len(times), window):
            span = slice(first, first + window)
            whole = state_columns(system, found.variables[span], np.int64, times[span])
            yield {
                "replicate": np.full(found.species[span].size, replicate),
                "time": np.repeat(times[span], nodes),
                **{name: np.repeat(values, nodes) for name, values in whole.items()},
                "node": np.tile(labels, len(times[span])),
                "state": names.take(found.species[span].ravel()),
            }


def every_event(system: NetworkSystem, options: Options, times: Floats) -> Paths:
    if system.records_nodes:
        raise ArgumentError("the nodes are recorded at given times only. Leave every_event out.")
    position = {id(reaction): index for index, reaction in enumerate(system.model.reactions)}
    reactions = np.array([*(position[id(rule.reaction)] for rule in system.rules), -1])

    def causes(steps: Steps) -> Ints:
        return reactions[steps.before[:, -1].astype(np.int64)]  # STILL finds the last entry

    simulator = OnNetwork(system=system, follows_causes=True, **run_settings(options))
    return sampled_events(simulator, options, times, causes)


_sampled = Sampled(engine)
stationary, autocorrelation = _sampled.stationary, _sampled.autocorrelation
first_passage, survival, outcomes = _sampled.first_passage, _sampled.survival, _sampled.outcomes
