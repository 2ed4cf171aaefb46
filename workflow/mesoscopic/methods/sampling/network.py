"""Exact simulation on a network. The estimates and their diagnostics are the well-mixed ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic import limits
from mesoscopic.errors import ArgumentError
from mesoscopic.methods.sampling.events import event_rows
from mesoscopic.methods.sampling.table import run_settings, sampled
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.problems.axes import check_columns_free, state_columns
from mesoscopic.problems.paths import EveryEvent, Paths
from mesoscopic.problems.problem import Columns, Problem
from mesoscopic.simulation.network.engine import OnNetwork
from mesoscopic.simulation.network.snapshots import take_snapshots
from mesoscopic.simulation.observers.steps import Steps
from mesoscopic.validation.solution import Controls, Solution

_ROWS_PER_PART = 1_000_000


def sampled_on_network(problem: Problem[Any], options: Controls) -> Solution[Any]:
    system, replicates = problem.system, options.replicates
    assert isinstance(system, NetworkSystem)
    has_events = isinstance(problem, EveryEvent)
    simulator = OnNetwork(system=system, follows_causes=has_events, **run_settings(options))
    if isinstance(problem, EveryEvent):
        events = _row_for_each_event(simulator, problem.times, replicates)
        return Solution(events, simulator.settings)
    if not (isinstance(problem, Paths) and system.records_nodes):
        return sampled(problem, simulator, options)
    check_columns_free(system, ["node", "state"])
    rows = len(problem.times) * len(system.network)
    fix = "Record the nodes at fewer times, or in fewer replicates."
    limits.check("states of nodes in a replicate", rows, limits.VALUES_IN_MEMORY, fix)
    limits.check("rows", rows * replicates, limits.ROWS_ON_DISK, fix)
    return Solution(_row_for_each_node(simulator, problem.times, replicates), simulator.settings)


def _row_for_each_node(simulator: OnNetwork, times: Floats, replicates: int) -> Iterator[Columns]:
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


def _row_for_each_event(simulator: OnNetwork, times: Floats, replicates: int) -> Iterator[Columns]:
    system = simulator.system
    if system.records_nodes:
        raise ArgumentError("the nodes are recorded at given times only. Leave every_event out.")
    position = {id(reaction): index for index, reaction in enumerate(system.model.reactions)}
    reactions = np.array([*(position[id(rule.reaction)] for rule in system.rules), -1])

    def causes(steps: Steps) -> Ints:
        return reactions[steps.before[:, -1].astype(np.int64)]  # STILL finds the last entry

    return event_rows(simulator, times, replicates, causes)
