"""A network and a model's rules, in the arrays that the kernels read."""

from textwrap import indent
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from mesoscopic.model.network.graph import Network
from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.simulation.kernels.cache import stage
from mesoscopic.simulation.kernels.source import HEADER, Source
from mesoscopic.simulation.network.layout import Graph, Lists, Rules

NO_LISTS = Lists(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
_FORMULAS_SIGNATURE = f"float64({'CPointer(float64), ' * 3}int64)"
_graphs: WeakKeyDictionary[Network, Graph] = WeakKeyDictionary()


def lists_of(matrix: csr_array, is_weighted: bool = False) -> Lists:
    first, nodes = (part.astype(np.int32, copy=False) for part in (matrix.indptr, matrix.indices))
    return Lists(first, nodes, matrix.data if is_weighted else np.zeros(0))


def graph_of(network: Network) -> Graph:
    if network not in _graphs:
        is_weighted = network.is_weighted
        weights = network.whole_weights if is_weighted else network.weights.astype(bool)
        totals = weights.sum(axis=1) if is_weighted else network.degrees.astype(float)
        neighbours = _neighbours(network, lists_of(weights, is_weighted))
        followers = lists_of(weights.T.tocsr(), is_weighted)
        has_loop = (weights.diagonal() != 0).astype(np.int8)
        _graphs[network] = Graph(len(network), is_weighted, neighbours, followers, totals, has_loop)
    return _graphs[network]


def _neighbours(network: Network, plain: Lists) -> Lists:
    first, nodes, weights = plain
    if len(weights):
        # The running sum may wrap around, and the differences within a row are exact all the same.
        running = np.append(np.uint64(0), weights.astype(np.uint64).cumsum())
        weights = (running[1:] - np.repeat(running[first[:-1]], network.degrees)).astype(float)
    if len(gaps := first[:-1][network.degrees == 0]):
        nodes = np.insert(nodes, gaps, len(network))
        weights = np.insert(weights, gaps, 1.0) if len(weights) else weights
        first = np.append(0, np.maximum(network.degrees, 1).cumsum()).astype(np.int32)
    return Lists(first, nodes, weights)


def rules_table(system: NetworkSystem) -> Rules:
    species, meetings = len(system.initial), system.meetings
    first = np.searchsorted([rule.source for rule in system.rules], range(species + 1))
    formulas, constants = 0, np.array([meeting.constant for meeting in meetings or ()], float)
    if meetings is None:
        source = Source(system.names_seen, system.constants)
        formulas = stage(_formulas_source(source, system), _FORMULAS_SIGNATURE).address
        constants = source.constants
    partners = [meeting.partners for meeting in meetings or ()]
    return Rules(
        species=species,
        first=first.astype(np.int32),
        targets=np.array([rule.target for rule in system.rules], np.int16),
        formulas=formulas,
        constants=constants,
        first_partner=np.cumsum([0, *map(len, partners)], dtype=np.int32),
        partners=np.array([partner for each in partners for partner in each], np.int16),
        rounding=0.0 if meetings is not None else system.least_rate,
        draw_count=len(system.draws),
        draws=np.array(system.draws, np.int32).ravel(),
    )


def _formulas_source(source: Source, system: NetworkSystem) -> str:
    """A function that works out the rates of one species' rules, from the counts it sees."""
    rates = [source.local(rule.rate) for rule in system.rules]
    lines = [f"{name} = seen[{i}]" for i, name in enumerate(source.variables.values())]
    lines += [f"c{i} = constants[{i}]" for i in range(len(source.constants))]
    for species in dict.fromkeys(rule.source for rule in system.rules):
        branch = Source([], {})
        for index, rule in enumerate(system.rules):
            if rule.source == species:
                value = branch.emit(rates[index])
                branch.lines.append(f"rates[{index}] = {value}")
        lines += [f"if species == {species}:", *(f"    {line}" for line in branch.lines)]
    body = indent("\n".join([*lines, "return 0.0\n"]), " " * 4)
    return f"{HEADER}\ndef kernel(seen, constants, rates, species):\n{body}"
