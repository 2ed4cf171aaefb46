"""`mass_action: combinatorial` on a network, against a list of every way to pick the partners."""

import itertools

import mesoscopic as ms
import networkx as nx
import numpy as np
import pytest
from network_twin import awkward_graph, by_counts, steady

pytestmark = pytest.mark.filterwarnings("error")
REACTIONS = "A <-> B @ 0.1, 0.2", "2 A + B -> 3 A @ 9", "3 A -> 2 A + B @ 30", "2 B -> A + B @ 2"
# From a species: the partners, and the constant over the reactants' orderings.
MEETINGS = [[((), 0.1), ((0, 0), 30 / 6)], [((), 0.2), ((0, 0), 9 / 2), ((1,), 2 / 2)]]
LOOPED = nx.Graph([*nx.wheel_graph(4).edges, (0, 0), (2, 2), (3, 4)])


def by_listing(graph):
    weights = nx.to_numpy_array(graph)
    states = list(itertools.product(range(2), repeat=len(graph)))
    matrix = np.zeros((len(states),) * 2)
    for (row, state), node in itertools.product(enumerate(states), range(len(graph))):
        shares = weights[node] / (weights[node].sum() or 1)
        flipped = states.index((*state[:node], 1 - state[node], *state[node + 1 :]))
        for partners, constant in MEETINGS[state[node]]:
            for met in itertools.permutations(set(range(len(graph))) - {node}, len(partners)):
                if tuple(state[other] for other in met) == partners:
                    matrix[row, flipped] += constant * shares[list(met)].prod()
    return np.array(by_counts(np.array(states), steady(matrix - np.diag(matrix.sum(axis=1))), 2))


@pytest.mark.parametrize("graph", [awkward_graph(), LOOPED, nx.star_graph(4)])
def test_partners_are_distinct_neighbours_picked_by_weight(make, graph):
    model, truth = make("A, B", *REACTIONS, mass_action="combinatorial"), by_listing(graph)
    assert ms.stationary(model, network=graph)["probability"].tolist() == pytest.approx(truth)
    runs = 4000
    ends = ms.simulate(model, None, [60], network=graph, replicates=runs, seed=1)
    found = np.bincount(ends["A"], minlength=len(truth)) / runs
    assert (np.abs(found - truth) < 4 * np.sqrt(truth * (1 - truth) / runs) + 1 / runs).all()


def test_no_node_of_a_ring_has_three_distinct_neighbours(make):
    model = make("A, B", "3 A + B -> 4 A @ 6", mass_action="combinatorial")
    paths = ms.simulate(model, 100, [1e4], network="ring", initial={"A": 80}, seed=1)
    assert paths["A"].tolist() == [80]
    for method in "master", "ssa":
        ends = ms.outcomes(model, 8, method=method, network="ring", initial={"A": 6})
        assert ends[["A", "probability"]].to_numpy().tolist() == [[6, pytest.approx(1)]]


@pytest.mark.parametrize("weight", [1, 3])
def test_events_are_put_down_to_reactions_that_can_happen(make, weight):
    reactions = "A + B -> 2 A @ 1", "2 A + B -> 3 A @ 50"
    model = make("A, B", *reactions, mass_action="combinatorial")
    graph = nx.path_graph(30)
    graph.add_edge(3, 4, weight=weight)
    start = {"A": [0]}
    events = ms.simulate(model, None, [1e4], network=graph, initial=start, every_event=True, seed=1)
    assert events["reaction"].value_counts()["A + B -> 2 A"] == 29
