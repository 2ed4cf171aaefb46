import mesoscopic as ms
import networkx as nx
import numpy as np
import pytest
from mesoscopic.theory.numeric.network import occupation
from network_twin import RATES, awkward_graph, by_counts, generator, steady
from scipy.linalg import expm

pytestmark = pytest.mark.filterwarnings("error")
VOTER = ms.load_model("pairwise").with_parameters({"s": 0})
ENDS = {"won": "X2 <= 0", "lost": "X1 <= 0"}
EVERYONE = "complete:self_loops=true"


@pytest.fixture(params=["eliminated", "iterated"])
def solver(request, monkeypatch):
    if request.param == "iterated":
        monkeypatch.setattr(occupation, "MOST_ELIMINATED", 0)


@pytest.mark.parametrize(
    "name", ["pairwise", "ternary", "herding", "majority_of_three", "honeybee"]
)
def test_the_complete_graph_with_self_loops_is_well_mixed(name, solver):
    law, mixed = ms.stationary(name, 6, network=EVERYONE), ms.stationary(name, 6)
    assert list(law) == list(mixed)
    assert law.to_numpy() == pytest.approx(mixed.to_numpy(), abs=1e-10)


@pytest.mark.parametrize(
    ("reactions", "sections"),
    [
        (["2 A + B -> 3 A @ 3", "3 B -> 2 B + A @ 5"], {"mass_action": "combinatorial"}),
        (
            ["{reaction: B -> A, rate: (N - A) * A / N}", "{reaction: A -> B, rate: A - A^2 / N}"],
            {},
        ),
        (["{reaction: B -> A, rate: 'if(A > B, 2 * B, min(B, B * A / N))'}"], {}),
    ],
)
def test_so_it_is_for_rates_of_any_form(make, reactions, sections):
    model = make("A, B", "A <-> B @ 0.1, 0.2", *reactions, **sections)
    law = ms.stationary(model, 7, network=EVERYONE)["probability"]
    assert law.tolist() == pytest.approx(ms.stationary(model, 7)["probability"].tolist(), rel=1e-9)


@pytest.mark.parametrize("graph", [awkward_graph(), nx.lollipop_graph(3, 2)])
@pytest.mark.parametrize("name", ["ternary", "herding", "majority_of_three"])
def test_steady_laws_and_correlations_are_those_of_dense_algebra(name, graph, solver):
    species = ms.load_model(name).species
    states, matrix = generator(graph, RATES[name], len(species))
    law = steady(matrix)
    found = ms.stationary(name, network=graph)["probability"]
    assert found.tolist() == pytest.approx(by_counts(states, law, len(species)), abs=1e-10)
    count = (states == 0).sum(axis=1) - law @ (states == 0).sum(axis=1)
    expected = [law * count @ expm(matrix * lag) @ count / (law @ count**2) for lag in (0, 1, 7)]
    curve = ms.autocorrelation(name, None, species[0], [0, 1, 7], network=graph)
    assert curve["value"].tolist() == pytest.approx(expected, abs=1e-9)


def test_so_are_passages_survival_and_the_quasi_stationary_law(solver):
    graph = nx.lollipop_graph(3, 3)
    states, matrix = generator(graph, RATES["sis"], 2)
    alive, start = matrix[1:, 1:], (states[1:].sum(axis=1) == 2) / 15
    passage = ms.first_passage("sis", until="I <= 0", network=graph, initial={"I": 2})
    assert passage.mean == pytest.approx(-start @ np.linalg.inv(alive).sum(axis=1))
    assert passage.survival([3]) == pytest.approx([(start @ expm(3 * alive)).sum()])
    values, vectors = np.linalg.eig(alive.T)
    slowest = vectors[:, values.real.argmax()].real
    law = ms.stationary("sis", network=graph, initial={"I": 2}, quasi=True)
    expected = by_counts(states[1:], slowest / slowest.sum(), 2)
    assert law["probability"].tolist() == pytest.approx(expected, abs=1e-7)
    assert law.attrs["extinction_time"] == pytest.approx(passage.mean)


def test_so_are_final_sizes_and_their_times(solver):
    graph = awkward_graph()
    states, matrix = generator(graph, RATES["sir"], 3)
    under_way, start = (states == 1).any(axis=1), (states == [0, 0, 0, 0, 1]).all(axis=1)
    times = -np.linalg.inv(matrix[under_way][:, under_way])
    into = matrix[under_way][:, ~under_way] @ np.eye(6)[(states[~under_way] == 0).sum(axis=1)]
    chance, length = (start[under_way] @ power @ into[:, :5] for power in (times, times @ times))
    found = ms.outcomes("sir", network=graph, initial={"I": ["e"], "R": 0})
    assert found["probability"].tolist() == pytest.approx(chance)
    assert found["mean_time"].tolist() == pytest.approx(length / chance)


def test_an_opinion_wins_by_its_share_of_the_degree_on_fourteen_nodes():
    graph = nx.barabasi_albert_graph(14, 2, seed=1)
    found = ms.outcomes(VOTER, network=graph, initial={"X1": [0, 3]}, ends=ENDS)
    share = (graph.degree[0] + graph.degree[3]) / (2 * graph.number_of_edges())
    assert found["probability"].tolist() == pytest.approx([share, 1 - share], abs=1e-10)


def test_the_disagreement_on_a_ring_is_that_of_glauber():
    law = ms.stationary("pairwise", 8, network="ring", record="disagreement")
    ratio = 1 / (1 + 2 / 250)
    decay = (1 - np.sqrt(1 - ratio**2)) / ratio
    correlation = (decay + decay**7) / (1 + decay**8)
    assert law["disagreement"] @ law["probability"] == pytest.approx((1 - correlation) / 2)


def test_very_slow_switching_is_right_or_warned_of(monkeypatch):
    model = ms.load_model("herding").with_parameters({"b": 12})
    until = {"until": "X1 <= 0", "initial": {"X1": 8}}
    mean = ms.first_passage(model, 8, network=EVERYONE, **until).mean
    assert mean == pytest.approx(ms.first_passage(model, 8, **until).mean, rel=1e-9)
    monkeypatch.setattr(occupation, "MOST_ELIMINATED", 0)
    with pytest.warns(ms.ResultWarning, match="relative error"):
        ms.first_passage(model, 8, network=EVERYONE, **until)


def test_what_has_no_answer_says_why():
    apart = nx.disjoint_union(nx.path_graph(2), nx.path_graph(2))
    with pytest.raises(ms.InputError, match=r"can take 21 nodes.*'ssa'"):
        ms.stationary("pairwise", 22, network="ring")
    with pytest.raises(ms.InputError, match="closed classes"):
        ms.stationary(VOTER, network=apart)
    with pytest.raises(ms.InputError, match="trapped at X1 = 2, X2 = 2"):
        ms.first_passage(VOTER, until="abs(m) >= 1", network=apart)
    found = ms.outcomes(VOTER, network=apart, initial={"X1": [0, 2]}, ends=ENDS)
    assert [*found["probability"], found.attrs["neither"]] == pytest.approx([0.25, 0.25, 0.5])
