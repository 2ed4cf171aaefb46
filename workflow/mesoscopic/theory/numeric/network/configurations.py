"""The Markov chain of all the ways to give the nodes their species."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import LimitError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.network.system import FREE, NetworkSystem
from mesoscopic.progress import report
from mesoscopic.theory.numeric.chains.chain import Chain, Mask

_NODES_AT_ONCE = 100_000  # few enough to stay in the cache


@dataclass(frozen=True)
class Configurations:
    """Those that can be reached. The chain's `states` are their counts, which many share."""

    chain: Chain
    variables: Floats
    """[configuration, variable]"""
    start: Floats
    """Even over all that agree with the initial counts and the named nodes."""

    def meet(self, condition: Expr) -> Mask:
        return self.chain.system.evaluate([condition], self.variables)[0] != 0


def check_small(system: NetworkSystem) -> None:
    nodes, species = len(system.network), len(system.initial)
    most = int(np.log2(limits.NODE_STATES) / np.log2(max(species, 2)))
    if nodes > most:
        raise LimitError(
            f"the master equation follows every node, so with {species} species it can take "
            f"{most} nodes, and this network has {nodes:,}."
        )


def configurations(system: NetworkSystem, stop: Expr = 0.0) -> Configurations:
    """Going no further where `stop` holds. Node i is the digit i of a configuration's number."""
    check_small(system)
    nodes, species = len(system.network), len(system.initial)
    count, places = species**nodes, species ** np.arange(nodes, dtype=np.int32)
    shape = count, nodes, species - 1
    limits.check("jumps", np.prod(shape), limits.TRANSITIONS, "Use a smaller network.")
    rates, targets = np.zeros(shape), np.zeros(shape, np.int32)
    variables = np.zeros((count, len(system.model.variables)))
    is_start, is_faulty = np.zeros(count, bool), np.zeros(count, bool)
    is_free, step = system.placement == FREE, _NODES_AT_ONCE // nodes
    for first in range(0, count, step):
        rows = slice(first, first + step)
        numbers = np.arange(first, min(first + step, count), dtype=np.int32)[:, None]
        digits = numbers // places % species
        members = np.array([digits == one for one in range(species)], dtype=float)
        variables[rows] = _variables(system, members)
        has_counts = (variables[rows, :species] == system.initial).all(axis=1)
        is_start[rows] = has_counts & (is_free | (digits == system.placement)).all(axis=1)

        each = _node_rates(system, digits, members)
        each[system.evaluate([stop], variables[rows])[0] != 0] = 0
        is_faulty[rows] = np.isnan(each).any(axis=(1, 2))
        rates[rows] = each = np.where(is_faulty[rows, None, None], 0, each)
        moves = (digits[..., None] + np.arange(1, species)) % species - digits[..., None]
        targets[rows] = numbers[..., None] + (each > 0) * moves * places[:, None]
        report(len(numbers) / count)

    counts, uncut = variables[:, :species].astype(np.int64), np.zeros((count, 0), bool)
    jumps = rates.reshape(count, -1), targets.reshape(count, -1)
    chain = Chain(system, counts, *jumps, uncut, int(is_start.argmax()))
    reached = _reached(chain, is_start)
    for number in np.flatnonzero(is_faulty & reached)[:1]:
        digits = (number // places % species)[None]
        members = np.array([digits == one for one in range(species)], dtype=float)
        node = np.isnan(_node_rates(system, digits, members)[0]).any(axis=1).argmax()
        raise system.node_error(int(node), digits[0, node], _seen(system, members)[0, node])
    start = is_start[reached] / is_start.sum()
    return Configurations(chain.restricted(reached), variables[reached], start)


def _variables(system: NetworkSystem, members: Floats) -> Floats:
    """From members[species, configuration, node], which is 1 or 0."""
    counts = members.sum(axis=2).T
    if not system.records_disagreement:
        return counts
    pairs = system.network.pairs.toarray().astype(float)
    agreeing = (members @ pairs * members).sum(axis=(0, 2))
    return np.column_stack([counts, (pairs.sum() - agreeing) / max(pairs.sum(), 1)])


def _seen(system: NetworkSystem, members: Floats) -> Floats:
    """[configuration, node, species]: N times the share among the node's neighbours."""
    weights = system.network.whole_weights.toarray()
    seen = members @ weights.T * len(weights) / np.maximum(weights.sum(axis=1), 1)
    return np.moveaxis(seen, 0, -1)


def _chances(system: NetworkSystem, members: Floats) -> Floats:
    """[draw, configuration, node], by taking in one neighbour after another."""
    weights = system.network.whole_weights.toarray()
    shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
    np.fill_diagonal(shares, 0)
    chances = np.zeros((len(system.draws), *members.shape[1:]))
    for row, (species, partners) in enumerate(system.draws):
        by_number = np.zeros((partners + 1, *members.shape[1:]))
        by_number[0], places = 1, np.arange(1, partners + 1)[:, None, None]
        for is_member, share in zip(members[species].T, shares.T, strict=True):
            by_number[1:] += places * by_number[:-1] * np.outer(is_member, share)
        chances[row] = by_number[-1]
    return chances


def _node_rates(system: NetworkSystem, digits: Any, members: Floats) -> Floats:
    """[configuration, node, how many species further on the new one is, less 1]; NaN at a fault."""
    species, is_isolated = len(system.initial), system.network.degrees == 0
    rates = np.zeros((species - 1, *digits.shape))
    each = system.rule_rates(_seen(system, members), _chances(system, members))
    for rule, rate in zip(system.rules, each, strict=True):
        if not (rate.min() >= 0 and rate.max() < np.inf):
            is_sound = (rate >= system.least_rate) & (rate < np.inf)
            rate = np.where(is_sound, rate.clip(0), np.where(is_isolated, 0, np.nan))
        rates[(rule.target - rule.source) % species - 1] += np.where(digits == rule.source, rate, 0)
    return np.moveaxis(rates, 0, -1)


def _reached(chain: Chain, is_start: Mask) -> Mask:
    reached, newest = is_start.copy(), is_start
    while newest.any() and not reached.all():
        next_to = np.zeros(len(chain), bool)
        next_to[chain.targets[newest]] = True
        newest = next_to & ~reached
        reached |= newest
    return reached
