"""Mass action on a network, by sampling whom a node meets.

A rate such as h·u² is h times the chance that two neighbours drawn at random both disagree. So one
Poisson clock picks a node and a few of its neighbours, and a table says with what chance the node
then changes. This is exact, and an attempt costs the same for a hub as for a leaf.

Who meets whom, and when, does not depend on the state. That part is done a batch at a time, so the
random numbers come in vectors and the processor waits for many distant nodes at once.
"""

import itertools
from typing import Any

import numpy as np
from numba import types

from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.simulation.kernels.primitives import (
    assume_no_overlap,
    inlined,
    intrinsic,
    invoke,
    log_of,
    split_log,
)
from mesoscopic.simulation.kernels.streams import LANES, next_uniform
from mesoscopic.simulation.network.layout import (
    ATTEMPTS,
    BATCH,
    CHANGES,
    NOW,
    QUEUED,
    Encounters,
    Graph,
    Run,
    unpack,
)

DRAW_SIGNATURE = "float64(CPointer(float64), CPointer(uint64), int64)"
_MOST_CASES = 4_000_000
_DEEPEST = 6
_WAITS, _PICKS, _NODES, _NEIGHBOURS = (row * BATCH for row in range(4))
ATTEMPTS_PER_UPDATE = 2.5  # what it costs to work out one node's rate again, and file it


def tabulate(system: NetworkSystem) -> Encounters:
    species, meetings = len(system.initial), system.meetings or []
    kinds = species + 1  # the last is the phantom that an isolated node meets
    depth = max((len(partners) for constant, partners in meetings if constant), default=0)
    if not meetings or species**2 * kinds**depth > _MOST_CASES or depth > _DEEPEST:
        return Encounters(0, 0, 0.0, np.zeros(0), np.zeros(0, np.int16), 0.0)

    rates: Any = np.zeros((species, *[kinds] * depth, species))
    for rule, (constant, partners) in zip(system.rules, meetings, strict=True):
        orders = sorted(set(itertools.permutations(partners))) if constant else []
        for order in orders:
            rates[rule.source, *order, ..., rule.target] += constant / len(orders)
    rates = rates.reshape(-1, species)
    choices = max(int(np.count_nonzero(rates, axis=1).max()), 1)
    targets = np.argsort(rates == 0, axis=1, kind="stable")[:, :choices]
    bounds = np.take_along_axis(rates, targets, axis=1).cumsum(axis=1)
    attempt_rate = float(bounds.max())
    return Encounters(
        depth=depth,
        choices=choices,
        attempt_rate=attempt_rate,
        bounds=bounds.ravel() / (attempt_rate or 1),
        targets=targets.astype(np.int16).ravel(),
        break_even=ATTEMPTS_PER_UPDATE * (system.network.degrees.mean() + 4),
    )


def draw(uniforms: Any, streams: Any, rows: int) -> float:
    """Fill uniforms[row, attempt], and turn the first row into exponential waits."""
    assume_no_overlap()
    for part in range(rows * (BATCH // LANES)):
        for lane in range(LANES):
            number, a, b = next_uniform(streams[lane], streams[LANES + lane])
            uniforms[part * LANES + lane], streams[lane], streams[LANES + lane] = number, a, b
    for i in range(BATCH):
        uniforms[_WAITS + i] = -log_of(*split_log(uniforms[_WAITS + i]))
    return 0.0


def attempt(table: Any) -> float:
    """Make a batch of attempts, and queue those that change a node."""
    graph, encounters, rules, _, stages, _, run = unpack(table)
    depth, choices = encounters.depth, encounters.choices
    invoke(stages.draw, (run.uniforms, run.streams, 3 + depth))
    _choose(graph, run, depth)
    # With a literal depth, the commonest cases compile to a loop with no branch.
    if depth == 1 and choices == 1:
        _meet(graph, encounters, run, rules.species + 1, 1, 1)
    elif depth == 2 and choices == 1:
        _meet(graph, encounters, run, rules.species + 1, 2, 1)
    else:
        _meet(graph, encounters, run, rules.species + 1, depth, choices)
    return 0.0


@inlined
def _choose(graph: Graph, run: Run, depth: int) -> None:
    first, nodes, cumulative = (
        graph.neighbours.first,
        graph.neighbours.nodes,
        graph.neighbours.weights,
    )
    uniforms, chosen, met = run.uniforms, run.chosen, run.met
    for i in range(BATCH):
        chosen[i] = np.int32(uniforms[_NODES + i] * graph.size)
    for row in range(0, depth * BATCH, BATCH):
        if graph.is_weighted:
            for i in range(BATCH):
                low, high = first[chosen[i]], first[chosen[i] + 1] - 1
                target = uniforms[_NEIGHBOURS + row + i] * cumulative[high]
                while low < high:
                    middle = (low + high) >> 1
                    is_past = cumulative[middle] <= target
                    low, high = (middle + 1 if is_past else low), (high if is_past else middle)
                met[row + i] = low
        else:
            for i in range(BATCH):
                start = first[chosen[i]]
                degree = first[chosen[i] + 1] - start
                met[row + i] = start + np.int32(uniforms[_NEIGHBOURS + row + i] * degree)
    for i in range(depth * BATCH):
        met[i] = nodes[met[i]]


@inlined
def _meet(
    graph: Graph, encounters: Encounters, run: Run, kinds: int, depth: int, choices: int
) -> None:
    states, now, queued = run.states, run.clocks[NOW], run.counts[QUEUED]
    mean_wait = 1.0 / (encounters.attempt_rate * graph.size)
    for i in range(BATCH):
        now += run.uniforms[_WAITS + i] * mean_wait
        node, pick = run.chosen[i], run.uniforms[_PICKS + i]
        case = old = new = np.int64(states[node])
        for neighbour in range(depth):
            case = case * kinds + states[run.met[neighbour * BATCH + i]]
        for choice in range(choices):
            entry = (case + 1) * choices - 1 - choice
            is_hit = pick < encounters.bounds[entry]
            new = _select(is_hit, np.int64(encounters.targets[entry]), new)
        states[node] = new
        # Written whatever happens, and kept only if the node has changed.
        run.times[queued], run.nodes[queued] = now, node
        run.olds[queued], run.news[queued] = old, new
        queued += new != old
    run.counts[ATTEMPTS] += BATCH
    run.counts[CHANGES] += queued - run.counts[QUEUED]
    run.clocks[NOW], run.counts[QUEUED] = now, queued


@intrinsic
def _select(_: Any, test: Any, if_true: Any, if_false: Any) -> Any:
    """A choice that LLVM is told not to make a branch of, since no processor could guess it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), generate
