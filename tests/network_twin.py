"""The master equation on a network in plain Python, from rates written out by hand."""

import itertools
import math
from collections import defaultdict

import networkx as nx
import numpy as np

# Each takes a node's species and its neighbours' shares, and gives the rate to each other species.
RATES = {
    "pairwise": lambda a, u: {1 - a: 1 / 250 + u[1 - a]},
    "ternary": lambda a, u: {1 - a: 0.05 + 0.005 * u[1 - a] + 0.21 * u[1 - a] ** 2},
    "herding": lambda a, u: {1 - a: math.exp(1.1 * (u[1 - a] - u[a]))},
    "majority_of_three": lambda a, u: {b: 0.05 + u[b] ** 2 for b in range(3) if b != a},
    "sis": lambda a, u: {0: 1.0} if a else {1: 1.5 * u[1]},
    "sir": lambda a, u: [{1: 2 * u[1]}, {2: 1.0}, {}][a],
    "moran": lambda a, u: {1 - a: [u[1], 1.05 * u[0]][a] / (1.05 * u[0] + u[1] or 1)},
}


def awkward_graph():
    """Directed and weighted, with a self-loop, a repeated edge and a node with no neighbours."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from("abcde")
    graph.add_weighted_edges_from(
        [("a", "b", 0.3), ("a", "c", 2), ("b", "a", 1), ("b", "b", 0.7), ("c", "d", 1)]
    )
    graph.add_weighted_edges_from([("c", "d", 2), ("c", "a", 0.5), ("d", "e", 4), ("d", "b", 1)])
    return graph


def generator(graph, rates, species):
    """The configurations as [configuration, node], and the matrix [from, to]."""
    weights = nx.to_numpy_array(graph)
    states = list(itertools.product(range(species), repeat=len(graph)))
    index = {state: i for i, state in enumerate(states)}
    matrix = np.zeros((len(states), len(states)))
    for state in states:
        for node, row in enumerate(weights):
            shares = np.bincount(state, row, species) / (row.sum() or 1)
            for new, rate in rates(state[node], shares).items():
                matrix[index[state], index[(*state[:node], new, *state[node + 1 :])]] += rate
    return np.array(states), matrix - np.diag(matrix.sum(axis=1))


def steady(matrix):
    equations = np.vstack([matrix.T, np.ones(len(matrix))])
    return np.linalg.lstsq(equations, np.eye(len(equations))[-1])[0]


def by_counts(states, law, species):
    """In the order of a result's rows."""
    summed = defaultdict(float)
    for state, probability in zip(states, law, strict=True):
        summed[tuple(np.bincount(state, minlength=species))] += probability
    return [summed[counts] for counts in sorted(summed)]
