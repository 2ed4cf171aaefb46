import mesoscopic as ms
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from mesoscopic.methods.sampling import paths as sampled_paths
from mesoscopic.simulation.network import encounters
from network_twin import RATES, awkward_graph, generator
from scipy import stats
from scipy.linalg import expm
from support import assert_moments, by_replicate, sigmas

pytestmark = pytest.mark.filterwarnings("error")
VOTER = ms.load_model("pairwise").with_parameters({"s": 0})
ENDS = {"won": "X2 <= 0", "lost": "X1 <= 0"}
SSA = {"method": "ssa", "seed": 1}


@pytest.fixture(params=[1e9, 0.1, 1e-9], ids=["encounters", "switching", "rejection-free"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(encounters, "ATTEMPTS_PER_UPDATE", request.param)


def assert_agrees(found, exact, column="probability", error="stderr"):
    assert (abs(found[column] - exact[column]) <= 1.2 * sigmas(len(found)) * found[error]).all()


@pytest.mark.parametrize("name", RATES)
def test_the_law_in_time_is_that_of_dense_algebra(name):
    graph, species = awkward_graph(), ms.load_model(name).species
    states, matrix = generator(graph, RATES[name], len(species))
    start = np.array([0, 1, 0, 0, 1])
    initial = {
        s: [n for n, a in zip(graph, start, strict=True) if a == i] for i, s in enumerate(species)
    }
    times, runs = [0.5, 3.0], 20_000
    paths = ms.simulate(name, times=times, network=graph, initial=initial, replicates=runs, **SSA)
    laws = np.array([expm(matrix * time)[(states == start).all(axis=1)][0] for time in times])
    for index, one in enumerate(species):
        counts = (states == index).sum(axis=1)
        mean = laws @ counts
        assert_moments(by_replicate(paths, one), mean, laws @ counts**2 - mean**2, 21)


@pytest.mark.parametrize("name", ["ternary", "majority_of_three"])
def test_steady_laws_are_the_exact_ones_by_either_method(name, either_way):
    graph = awkward_graph()
    assert_agrees(ms.stationary(name, network=graph, **SSA), ms.stationary(name, network=graph))


@pytest.mark.parametrize("name", ["pairwise", "herding"])
def test_the_complete_graph_with_self_loops_is_well_mixed(name):
    request = {"until": "m <= -0.5", "initial": {"X1": 30}}
    found = ms.first_passage(name, 40, network="complete:self_loops=1", **request, **SSA)
    assert abs(found.mean - ms.first_passage(name, 40, **request).mean) < sigmas() * found.stderr


def test_an_opinion_wins_by_its_share_of_the_degree():
    graph = nx.barabasi_albert_graph(60, 1, seed=2)
    hubs = sorted(graph, key=graph.degree)[-2:]
    found = ms.outcomes(VOTER, network=graph, initial={"X1": hubs}, ends=ENDS, **SSA)
    share = sum(graph.degree[hub] for hub in hubs) / (2 * 59)
    assert_agrees(found, {"probability": [share, 1 - share]})
    assert abs(found["probability"][0] - 2 / 60) > 10 * found["stderr"][0]


def test_a_long_quiet_ring_has_glaubers_disagreement():
    """Walls are rare, so this goes without rejection, and its classes fill and empty."""
    model = VOTER.with_parameters({"s": 1e-4})
    paths = ms.simulate(
        model, 2000, [2e4], network="ring", record="disagreement", replicates=16, **SSA
    )
    ratio, found = 1 / (1 + 2e-4), paths["disagreement"]
    expected = (1 - (1 - np.sqrt(1 - ratio**2)) / ratio) / 2
    assert abs(found.mean() - expected) < 1.2 * sigmas() * found.sem() < expected / 3


def test_the_order_on_a_lattice_is_that_of_the_pair_correlations():
    """They obey a closed linear equation, which the lattice's Fourier modes solve."""
    waves = np.cos(2 * np.pi * np.arange(10) / 10)
    spectrum = 1 / (1 + 2 * 0.02 - (waves[:, None] + waves) / 2)
    model = VOTER.with_parameters({"s": 0.02})
    paths = ms.simulate(model, 100, [150], network="lattice", replicates=2000, **SSA)
    assert_moments(paths["m"], 0, spectrum[0, 0] / spectrum.sum())


def test_null_events_take_no_time():
    """Attempts would number 1e16."""
    model = VOTER.with_parameters({"s": 1e-13})
    found = ms.first_passage(
        model, 1000, until="X2 >= 1", initial={"X2": 0}, network="ring", max_time=1e13, **SSA
    )
    assert abs(found.mean - 1e10) < sigmas() * found.stderr


def test_frozen_states_and_their_times_are_the_exact_ones():
    request = {"network": nx.disjoint_union(nx.star_graph(3), nx.path_graph(3))}
    found, exact = ms.outcomes(VOTER, **request, **SSA), ms.outcomes(VOTER, **request)
    assert found["X1"].tolist() == exact["X1"].tolist() == [0, 3, 4, 7]
    assert_agrees(found, exact)
    assert_agrees(found, exact, "mean_time", "mean_time_stderr")


def test_nodes_that_listen_to_nobody_keep_a_voter_model_alive():
    graph = nx.DiGraph([(1, 0), (1, 2), (2, 1), (2, 3), (3, 2), (3, 4)])
    request = {"network": graph, "initial": {"X1": [0]}}
    assert_agrees(
        ms.stationary(VOTER, **request, **SSA)[1:5].reset_index(), ms.stationary(VOTER, **request)
    )


@pytest.mark.parametrize("observable", ["m", "disagreement"])
def test_autocorrelations_are_the_exact_ones(observable):
    request = {"observable": observable, "lags": [1, 5, 20], "network": nx.lollipop_graph(4, 3)}
    found = ms.autocorrelation("ternary", **request, **SSA)
    assert_agrees(found, ms.autocorrelation("ternary", **request), "value")


def test_counts_are_placed_at_random_around_the_named_nodes():
    rows = ms.simulate(
        "sir",
        5,
        [0],
        network="ring",
        initial={"I": [2], "R": 2},
        record="nodes",
        replicates=300,
        **SSA,
    )
    seen = rows.groupby("replicate")["state"].sum().value_counts()
    assert {text[2] for text in seen.index} == {"I"} and len(seen) == 6
    assert stats.chisquare(seen).pvalue > 1e-4


@pytest.mark.parametrize("name", ["pairwise", "herding"])
def test_seeds_keep_their_promise(name, monkeypatch):
    def run(times, **more):
        settings = {"network": "lattice", "replicates": 5, "threads": 1} | SSA | more
        paths = ms.simulate(name, 25, times, **settings)
        paths = paths[paths["time"].isin([1, 300]) & (paths["replicate"] < 5)]
        return paths[["replicate", "time", "X1"]].drop_duplicates().to_numpy().tolist()

    first = run([1, 300])
    assert first == run([1, 300], threads=2, replicates=9) == run(np.arange(401))
    assert (
        first == run([1, 300], record=["nodes", "disagreement"]) == run([1, 300], every_event=True)
    )
    assert first != run([1, 300], seed=2)
    monkeypatch.setattr(sampled_paths, "VALUES_PER_PART", 200)  # so that the runs pause
    assert first == run(np.arange(401))


def test_the_nodes_recorded_give_the_counts_and_the_disagreement():
    graph = awkward_graph()
    rows = ms.simulate(
        "majority_of_three",
        None,
        range(200),
        network=graph,
        record=["nodes", "disagreement"],
        **SSA,
    )
    nodes, whole = rows.pivot(index="time", columns="node", values="state"), rows[::5]
    pairs = {frozenset(edge) for edge in graph.edges() if edge[0] != edge[1]}
    disagreement = np.mean([nodes[one] != nodes[other] for one, other in pairs], axis=0)
    assert whole["disagreement"].tolist() == pytest.approx(disagreement)
    assert whole["B"].tolist() == (nodes == "B").sum(axis=1).tolist() and whole["B"].nunique() > 3


def test_each_event_names_its_reaction_by_the_neighbours():
    """The follower alone can copy, and does so in the share 1 / (1 + 2 s) of its changes."""
    model, graph = VOTER.with_parameters({"s": 0.5}), nx.DiGraph([(0, 1)])
    rows = ms.simulate(model, times=[0, 20_000], network=graph, every_event=True, **SSA)
    states, matrix = generator(graph, lambda a, u: {1 - a: 0.5 + u[1 - a]}, 2)
    apart = expm(100 * matrix)[0] @ (states[:, 0] != states[:, 1])
    copies = rows["reaction"].str.contains("+", regex=False).sum()
    assert abs(copies - 20_000 * apart) < sigmas() * np.sqrt(20_000 * apart)


def test_diagnostics_come_as_in_a_well_mixed_group():
    with pytest.warns(ms.ResultWarning, match="not mixed"):
        model = ms.load_model("ternary").with_parameters({"s": 0.01, "h": 1})
        ms.stationary(model, 60, network="complete", duration=3000, replicates=32, **SSA)
    with pytest.warns(ms.ResultWarning, match="had not arrived"):
        ms.first_passage(VOTER, 50, until="abs(m) >= 1", network="ring", max_time=200, **SSA)
    with pytest.warns(ms.ResultWarning, match="trapped"):
        ms.first_passage(VOTER, 8, until="m >= 1", network="ring", **SSA)
    with pytest.warns(ms.ResultWarning, match="dt has no effect"):
        ms.simulate(VOTER, 8, [1], network="ring", dt=0.1)
    with pytest.raises(ms.InputError, match="absorbed"):
        ms.stationary("sis", 100, network="ring", **SSA)


@pytest.mark.parametrize("method", ["master", "ssa"])
def test_a_rate_that_neighbours_make_negative_names_the_node(make, method):
    model = make("A, B", "B -> A @ 1", "{reaction: A -> B, rate: A * (0.9 - B / N)}")
    with pytest.raises(
        ms.InputError, match=r"A -> B has rate -0.1 at the node '.*shares are A = 0"
    ):
        ms.stationary(model, method=method, network=nx.path_graph("wxyz"))


def test_a_loaded_network_gives_the_same_paths():
    graph = nx.karate_club_graph()
    sources = graph, nx.to_scipy_sparse_array(graph), ms.load_network(graph)
    first, *others = (ms.simulate("ternary", times=[9], network=one, **SSA) for one in sources)
    for other in others:
        pd.testing.assert_frame_equal(first, other)
    assert first.attrs["size"] == first.attrs["network"]["nodes"] == 34
