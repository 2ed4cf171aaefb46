"""Any rates on a network, at a cost that does not depend on how few nodes can change.

Each node's rate is kept up to date, and nodes are filed in classes by the power of two above it.
An event picks a class, then a member, and accepts it at least half of the time: the method of
composition and rejection. Only the changed node's followers need new rates. A hub has many, but
changes no more often than any other node, so the mean cost follows the mean degree.
"""

from typing import Any

import numpy as np

from mesoscopic.simulation.kernels.primitives import (
    from_bits,
    inlined,
    invoke,
    log_of,
    split_log,
    to_bits,
)
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.kernels.streams import next_uniform
from mesoscopic.simulation.network.layout import (
    AT_FAULT,
    EVENTS,
    IS_FULL,
    LIVE,
    NOBODY,
    NOW,
    QUEUED,
    ROOM_PER_NODE,
    USED,
    Graph,
    Rules,
    Run,
    unpack,
)

_MANTISSA_BITS = np.uint64(52)
_MANTISSA = np.uint64(2**52 - 1)
_HIGHEST_RATE = 1e290
_wide: Any = np.int64  # one type for all indices, so that each helper compiles once


@inlined
def uniform(run: Run, stream: int) -> float:
    words = run.scalar_streams
    number, words[stream], words[stream + 1] = next_uniform(words[stream], words[stream + 1])
    return number


@inlined
def rule_rates(
    graph: Graph, rules: Rules, run: Run, node: int, states: Any, tallies: Any, at: int
) -> float:
    """Fill in the rates of a node whose tallies begin `at`. Their total is NaN at a fault."""
    species, total, weight = _wide(states[node]), 0.0, max(graph.totals[node], 1.0)
    if rules.formulas:
        for other in range(rules.species):
            run.seen[other] = tallies[at + other] * graph.size / weight
        for draw in range(rules.draw_count):
            other, partners = rules.draws[2 * draw], rules.draws[2 * draw + 1]
            if graph.is_weighted:
                chance = _weighted_draw(graph, run, node, states, other, partners)
            else:
                chance, others = (
                    1.0,
                    tallies[at + other] - graph.has_loop[node] * (other == species),
                )
                for taken in range(partners):
                    chance *= max(others - taken, 0.0) / weight
            run.seen[rules.species + draw] = chance
        invoke(rules.formulas, (run.seen, rules.constants, run.rule_rates, species))
    inverse = 1.0 / weight
    for rule in range(rules.first[species], rules.first[species + 1]):
        if rules.formulas:
            rate = run.rule_rates[rule]
            if not 0.0 <= rate < _HIGHEST_RATE:
                rate = 0.0 if rules.rounding <= rate < 0.0 or graph.totals[node] == 0 else np.nan
        else:
            rate = rules.constants[rule]
            for partner in range(rules.first_partner[rule], rules.first_partner[rule + 1]):
                rate *= tallies[at + rules.partners[partner]] * inverse
        run.rule_rates[rule] = rate
        total += rate
    return total


@inlined
def _weighted_draw(
    graph: Graph, run: Run, node: int, states: Any, species: int, partners: int
) -> float:
    """The chance of a `Draw`. No tally can tell it, so each neighbour is taken in turn."""
    neighbours, by_number, so_far = graph.neighbours, run.by_number, 0.0
    for number in range(partners + 1):
        by_number[number] = number == 0
    for edge in range(neighbours.first[node], neighbours.first[node + 1]):
        if neighbours.nodes[edge] != node and states[neighbours.nodes[edge]] == species:
            share = (neighbours.weights[edge] - so_far) / graph.totals[node]
            for number in range(partners, 0, -1):
                by_number[number] += number * by_number[number - 1] * share
        so_far = neighbours.weights[edge]
    return by_number[partners]


@inlined
def pick_rule(rules: Rules, run: Run, species: int, target: float) -> int:
    """The one in whose rate `target` falls, or by rounding the last that can fire."""
    found = rules.first[species]
    for rule in range(rules.first[species], rules.first[species + 1]):
        if run.rule_rates[rule] > 0.0 and target >= 0.0:
            found = rule
        target -= run.rule_rates[rule]
    return found


@inlined
def _rate(graph: Graph, rules: Rules, run: Run, node: int) -> float:
    rate = rule_rates(graph, rules, run, node, run.states, run.tallies, node * rules.species)
    if np.isnan(rate):
        run.counts[AT_FAULT] = node + 1
        return 0.0
    return rate


@inlined
def _class_of(rate: float) -> int:
    """The exponent of the least power of two that is not below it; 0 for a rate of zero."""
    return (to_bits(rate) + _MANTISSA) >> _MANTISSA_BITS


@inlined
def _ceiling_of(rank: int) -> float:
    return from_bits(np.uint64(rank) << _MANTISSA_BITS)


@inlined
def _file(graph: Graph, run: Run, node: int, rank: int) -> None:
    """A class that outgrows its list moves to one twice as long, if there is room for that."""
    size, counts = run.sizes[rank], run.counts
    if size == run.capacities[rank]:
        capacity, start = max(2 * size, 2), counts[USED]
        if start + capacity > ROOM_PER_NODE * graph.size:
            counts[IS_FULL] = 1
            return
        if size == 0:
            run.live[counts[LIVE]] = rank
            counts[LIVE] += 1
        for place in range(size):
            run.members[start + place] = run.members[run.starts[rank] + place]
        run.starts[rank], run.capacities[rank], counts[USED] = start, capacity, start + capacity
    run.members[run.starts[rank] + size], run.places[node], run.sizes[rank] = node, size, size + 1


@inlined
def _file_all(graph: Graph, run: Run) -> None:
    for index in range(run.counts[LIVE]):
        run.sizes[run.live[index]] = run.capacities[run.live[index]] = 0
    run.counts[LIVE] = run.counts[USED] = run.counts[IS_FULL] = 0
    for node in range(graph.size):
        if run.rates[node] > 0.0:
            _file(graph, run, node, _class_of(run.rates[node]))


@inlined
def _update(graph: Graph, rules: Rules, run: Run, node: int) -> None:
    before = _class_of(run.rates[node])
    rate = run.rates[node] = _rate(graph, rules, run, node)
    after = _class_of(rate)
    if after == before or run.counts[IS_FULL]:
        return
    if before:
        start = run.starts[before]
        run.sizes[before] -= 1
        last = run.members[start + run.sizes[before]]
        run.members[start + run.places[node]], run.places[last] = last, run.places[node]
    if after:
        _file(graph, run, node, after)


@inlined
def _tell_followers(graph: Graph, run: Run, species: int, node: int, old: int, new: int) -> None:
    followers = graph.followers
    for edge in range(followers.first[node], followers.first[node + 1]):
        weight, at = (
            followers.weights[edge] if graph.is_weighted else 1.0,
            followers.nodes[edge] * species,
        )
        run.tallies[at + old] -= weight
        run.tallies[at + new] += weight


def survey(table: Any) -> float:
    """Work out every node's rate. Only the edges of nodes outside the majority are followed."""
    graph, _, rules, _, _, _, run = unpack(table)
    species, majority, lead = rules.species, _wide(0), 0
    for node in range(graph.size):  # Boyer and Moore's vote
        majority = majority if lead else run.states[node]
        lead += 1 if run.states[node] == majority else -1
    for entry in range(graph.size * species):
        run.tallies[entry] = 0.0
    for node in range(graph.size):
        run.tallies[node * species + majority] = graph.totals[node]
    for node in range(graph.size):
        if run.states[node] != majority:
            _tell_followers(graph, run, species, node, majority, _wide(run.states[node]))
    for node in range(graph.size):
        run.rates[node] = _rate(graph, rules, run, node)
    _file_all(graph, run)
    return 0.0


def fire(table: Any) -> float:
    """Queue a chunk of events, and return a bound on the total rate, at most twice too high."""
    graph, _, rules, _, _, _, run = unpack(table)
    counts, bound = run.counts, 0.0
    while counts[QUEUED] < STEPS:
        bound = 0.0
        for index in range(counts[LIVE]):
            bound += run.sizes[run.live[index]] * _ceiling_of(run.live[index])
        if counts[AT_FAULT] or bound == 0.0:
            nobody = _wide(NOBODY)
            _queue(run, np.nan if counts[AT_FAULT] else np.inf, nobody, nobody, nobody)
            continue
        run.clocks[NOW] -= log_of(*split_log(uniform(run, EVENTS))) / bound
        rank = _pick_class(run, uniform(run, EVENTS) * bound)
        place = int(uniform(run, EVENTS) * run.sizes[rank])
        node = _wide(run.members[run.starts[rank] + place])
        target = uniform(run, EVENTS) * _ceiling_of(rank)
        if target >= run.rates[node]:
            continue
        old = _wide(run.states[node])
        _rate(graph, rules, run, node)
        new = run.states[node] = _wide(rules.targets[pick_rule(rules, run, old, target)])
        _queue(run, run.clocks[NOW], node, old, new)
        _tell_followers(graph, run, rules.species, node, old, new)
        first, followers = graph.followers.first, graph.followers.nodes
        for edge in range(first[node] - 1, first[node + 1]):  # the node itself comes first
            _update(graph, rules, run, followers[edge] if edge >= first[node] else node)
        if counts[IS_FULL]:
            _file_all(graph, run)
    return 0.0 if counts[AT_FAULT] else bound


@inlined
def _pick_class(run: Run, target: float) -> int:
    found = 0
    for index in range(run.counts[LIVE]):
        rank = run.live[index]
        if run.sizes[rank] > 0 and target >= 0.0:
            found = rank
        target -= run.sizes[rank] * _ceiling_of(rank)
    return found


@inlined
def _queue(run: Run, time: float, node: int, old: int, new: int) -> None:
    at = run.counts[QUEUED]
    run.times[at], run.nodes[at], run.olds[at], run.news[at] = time, node, old, new
    run.counts[QUEUED] = at + 1
