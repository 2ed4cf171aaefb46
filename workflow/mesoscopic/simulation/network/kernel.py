"""The kernel that the observers call: it starts replicates, queues events, and logs a chunk.

The log's columns are the time, the counts, any share of disagreeing edges, and last what comes
next: STILL if nothing does, and otherwise the rule that fires, if causes are followed.

Which method is in use depends only on the path so far, and both have clocks without memory, so
changing from one to the other leaves the distribution exact.
"""

from typing import Any

import numpy as np

from mesoscopic.model.network.system import FREE
from mesoscopic.simulation.kernels.primitives import inlined, invoke
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.kernels.streams import LANES
from mesoscopic.simulation.network.layout import (
    AT_FAULT,
    ATTEMPTS,
    CAUSES,
    CHANGES,
    CHUNK_START,
    DISAGREEING,
    EVENTS,
    HEAD,
    IDENTITY,
    IS_QUIET,
    NOBODY,
    NOW,
    QUEUED,
    STILL,
    Encounters,
    Graph,
    Lists,
    Records,
    Rules,
    Run,
    Stages,
    unpack,
)
from mesoscopic.simulation.network.rejection_free import pick_rule, rule_rates, uniform

_U = np.uint64
_HYSTERESIS = 3.0
_CHANGES_PER_TRIAL = 32


def advance(log: Any, buffer: Any, constants: Any, table: Any, seed: Any, busy: int) -> float:
    """`seed` is never advanced, and so tells one replicate from the next."""
    graph, encounters, rules, records, stages, placement, run = unpack(table)
    width = rules.species + 2 + records.follows_disagreement
    if run.scalar_streams[IDENTITY] != seed[0] or run.scalar_streams[IDENTITY + 1] != seed[1]:
        _seed(run, seed)
        _place(graph, run, rules.species, placement, log)
        _begin(graph, encounters, records, stages, run, table)
    elif log[0] == run.clocks[CHUNK_START]:
        return 0.0  # taken up again after a pause, with this chunk still in the log
    run.clocks[CHUNK_START] = log[0]
    if run.counts[QUEUED] - run.counts[HEAD] < STEPS:
        _refill(graph, encounters, stages, run, table)
    head = run.counts[HEAD]
    run.counts[HEAD] = head + STEPS

    for step in range(STEPS):
        time = log[(step + 1) * width] = run.times[head + step]
        log[(step + 1) * width - 1] = STILL if time == np.inf else 0.0
    for species in range(rules.species):
        count = np.int64(log[1 + species])
        for step in range(STEPS):
            count += np.int64(run.news[head + step] == species)
            count -= np.int64(run.olds[head + step] == species)
            log[(step + 1) * width + 1 + species] = count
    if records.follows_nodes:
        _follow_nodes(graph, rules, records, run, log, head, width)
    return 0.0


@inlined
def _seed(run: Run, seed: Any) -> None:
    """Each word of each stream is SplitMix64's mixing of both words of the seed."""
    run.scalar_streams[IDENTITY], run.scalar_streams[IDENTITY + 1] = seed[0], seed[1]
    for index in range(2 * LANES + 4):
        z = seed[0] + _U(index) * _U(0x9E3779B97F4A7C15)
        z = ((z ^ (z >> _U(30))) * _U(0xBF58476D1CE4E5B9)) ^ seed[1]
        z = (z ^ (z >> _U(27))) * _U(0x94D049BB133111EB)
        if index < 4:
            run.scalar_streams[EVENTS + index] = z ^ (z >> _U(31))
        else:
            run.streams[index - 4] = z ^ (z >> _U(31))


@inlined
def _place(graph: Graph, run: Run, species: int, placement: Any, log: Any) -> None:
    """Keep the named nodes, and deal the rest of the log's first counts to the others at random.

    A stationary distribution's runs start from other counts too. A species that then has more named
    nodes than members is dealt afresh.
    """
    remaining, is_kept = run.remaining, run.seen
    for kind in range(species):
        remaining[kind] = np.int64(log[1 + kind])
    for node in range(graph.size):
        if placement[node] != FREE:
            remaining[placement[node]] -= 1
    left = 0
    for kind in range(species):
        is_kept[kind] = remaining[kind] >= 0
        remaining[kind] = remaining[kind] if is_kept[kind] else np.int64(log[1 + kind])
        left += remaining[kind]
    for node in range(graph.size):
        dealt = np.int64(placement[node])
        if dealt == FREE or not is_kept[dealt]:
            card, dealt = np.int64(uniform(run, EVENTS) * left), np.int64(0)
            for kind in range(species - 1):
                card -= remaining[kind]
                dealt += card >= 0
            remaining[dealt] -= 1
            left -= 1
        run.states[node] = dealt
    run.states[graph.size] = species


@inlined
def _begin(
    graph: Graph, encounters: Encounters, records: Records, stages: Stages, run: Run, table: Any
) -> None:
    counts = run.counts
    counts[HEAD] = counts[QUEUED] = counts[ATTEMPTS] = counts[CHANGES] = counts[AT_FAULT] = 0
    run.clocks[NOW], counts[IS_QUIET] = 0.0, encounters.attempt_rate == 0.0
    if counts[IS_QUIET]:
        invoke(stages.survey, (table,))
    for node in range(graph.size + 1 if records.follows_nodes else 0):
        run.logged[node] = run.states[node]
    counts[DISAGREEING] = 0
    for node in range(graph.size if records.follows_disagreement else 0):
        joined = records.pairs.first[node + 1] - records.pairs.first[node]
        counts[DISAGREEING] += joined - _agreeing(records.pairs, run, node, run.logged[node])


@inlined
def _refill(graph: Graph, encounters: Encounters, stages: Stages, run: Run, table: Any) -> None:
    counts, head = run.counts, run.counts[HEAD]
    counts[HEAD], counts[QUEUED] = 0, counts[QUEUED] - head
    for i in range(counts[QUEUED]):
        run.times[i], run.nodes[i] = run.times[head + i], run.nodes[head + i]
        run.olds[i], run.news[i] = run.olds[head + i], run.news[head + i]
    # As many attempts as pay for the survey that may follow them.
    trial = max(graph.size, _CHANGES_PER_TRIAL * encounters.break_even)
    while counts[QUEUED] < STEPS:
        if counts[IS_QUIET]:
            activity = invoke(stages.fire, (table,)) * encounters.break_even
            counts[IS_QUIET] = activity <= _HYSTERESIS * encounters.attempt_rate * graph.size
            continue
        invoke(stages.attempt, (table,))
        if counts[ATTEMPTS] >= trial:
            counts[IS_QUIET] = counts[CHANGES] * encounters.break_even < counts[ATTEMPTS]
            counts[ATTEMPTS] = counts[CHANGES] = 0
            if counts[IS_QUIET]:
                invoke(stages.survey, (table,))


@inlined
def _agreeing(pairs: Lists, run: Run, node: int, species: int) -> int:
    found = 0
    for edge in range(pairs.first[node], pairs.first[node + 1]):
        found += run.logged[pairs.nodes[edge]] == species
    return found


@inlined
def _follow_nodes(
    graph: Graph, rules: Rules, records: Records, run: Run, log: Any, head: int, width: int
) -> None:
    """Bring `logged` up to the end of the chunk. Each pair is counted from both of its ends."""
    ends = max(records.pairs.first[graph.size], 1) if records.follows_disagreement else 1
    for step in range(STEPS + 1):
        if records.follows_disagreement:
            log[step * width + width - 2] = run.counts[DISAGREEING] / ends
        if step == STEPS or run.nodes[head + step] == NOBODY:
            continue
        node, old, new = run.nodes[head + step], run.olds[head + step], run.news[head + step]
        if records.follows_causes:
            log[step * width + width - 1] = _cause(graph, rules, run, node, old, new)
        if records.follows_disagreement:
            parted = _agreeing(records.pairs, run, node, old)
            run.counts[DISAGREEING] += 2 * (parted - _agreeing(records.pairs, run, node, new))
        run.logged[node] = new


@inlined
def _cause(graph: Graph, rules: Rules, run: Run, node: int, old: int, new: int) -> int:
    """One of the rules that make this change, drawn by their rates from a stream of its own."""
    neighbours, at = graph.neighbours, rules.species + rules.draw_count
    for species in range(rules.species):
        run.seen[at + species] = 0.0
    so_far = 0.0
    for edge in range(
        neighbours.first[node], neighbours.first[node + 1] if graph.totals[node] else 0
    ):
        weight = neighbours.weights[edge] - so_far if graph.is_weighted else 1.0
        run.seen[at + run.logged[neighbours.nodes[edge]]] += weight
        so_far += weight
    rule_rates(graph, rules, run, node, run.logged, run.seen, at)
    total = 0.0
    for rule in range(rules.first[old], rules.first[old + 1]):
        run.rule_rates[rule] *= rules.targets[rule] == new
        total += run.rule_rates[rule]
    return pick_rule(rules, run, old, uniform(run, CAUSES) * total)
