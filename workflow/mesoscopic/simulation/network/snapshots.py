"""The observer that records every node's species at given times."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.kernels.block import Block, next_chunk, release
from mesoscopic.simulation.kernels.cache import call_driver
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.network.engine import OnNetwork
from mesoscopic.simulation.network.layout import HEAD, NOBODY, Run
from mesoscopic.simulation.turns import Bursts, in_turns


class Snapshots(NamedTuple):
    """Of one replicate."""

    variables: Floats
    """[time, variable]"""
    species: Any
    """[time, node]"""


def take_snapshots(engine: OnNetwork, times: Floats, replicates: int) -> Iterator[Snapshots]:
    system = engine.system

    def run(block: Block) -> Bursts[Snapshots]:
        found = Snapshots(
            np.empty((len(times), len(system.model.variables))),
            np.empty((len(times), len(system.network)), np.int16),
        )
        state, taken = engine.workspace.run(block.table), np.zeros(1, np.int64)
        burst = call_driver(_snap, block, engine.burst_length(block), state, times, found, taken)
        yield from engine.drive(block, burst, times[-1], replicates)
        return found

    blocks = engine.blocks([range(one, one + 1) for one in range(replicates)])
    return in_turns(map(run, blocks), engine.threads)


def _snap(block: Block, chunks: int, run: Run, times: Floats, found: Snapshots, taken: Any) -> bool:
    log = block.log
    for _ in range(chunks):
        if not next_chunk(block):
            return True
        step, head = 0, run.counts[HEAD] - STEPS
        while taken[0] < len(times) and not log[STEPS, 0, 0] <= times[taken[0]]:
            sample = taken[0]
            while log[step + 1, 0, 0] <= times[sample]:
                step += 1
            if np.isnan(log[step + 1, 0, 0]):
                return False
            for variable in range(found.variables.shape[1]):
                found.variables[sample, variable] = log[step, 1 + variable, 0]
            for node in range(found.species.shape[1]):
                found.species[sample, node] = run.logged[node]
            for later in range(head + STEPS - 1, head + step - 1, -1):  # undo the chunk's rest
                if run.nodes[later] != NOBODY:
                    found.species[sample, run.nodes[later]] = run.olds[later]
            taken[0] += 1
        if taken[0] == len(times):
            release(block, 0, 0)
    return False
