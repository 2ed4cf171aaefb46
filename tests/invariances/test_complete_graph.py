"""A group is the same on the complete graph, and a graph is the same in any order of its nodes."""

import mesoscopic as ms
import networkx as nx
import numpy as np
import pytest
from cases import KINDS, group_content, loaded, seeds

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = seeds(3, 18)
RUNS = 2000


@pytest.fixture
def make(tmp_path):
    return lambda *drawn: loaded(tmp_path / "model.yaml", group_content(*drawn))


def answers(model, size, method, seed=None, **where):
    """For each question, its numbers and their standard errors."""
    given = where | ({"seed": seed, "threads": 1} if method == "ssa" else {})
    runs = {"replicates": RUNS} if method == "ssa" else {}
    law = ms.stationary(model, size, method, **given)
    # A state that is too rare for a run to see has no error bar.
    by_count = law.groupby("A")[["probability", "stderr"]].sum().reindex(range(size + 1)).fillna(0)
    passage = ms.first_passage(model, size, until="A <= 1", method=method, **given, **runs)
    alive = passage.survival([0.2, 1])
    ends = ms.outcomes(model, size, {"low": "A <= 1", "high": "A >= 3"}, method, **given, **runs)
    curve = ms.autocorrelation(model, size, "A", [0.1, 0.5], method, **given)
    return {
        "stationary": (by_count["probability"], by_count["stderr"] + 1e-4 * bool(runs)),
        "first_passage": (passage.mean, passage.stderr),
        "survival": (alive, 0.5 / RUNS**0.5 * bool(runs)),
        "outcomes": (ends["probability"], ends["stderr"]),
        "their times": (ends["mean_time"], ends["mean_time_stderr"]),
        "autocorrelation": (curve["value"], curve["stderr"]),
    }


def assert_agree(found, exact):
    for question, (values, stderr) in found.items():
        gap = np.abs(np.asarray(values) - np.asarray(exact[question][0]))
        assert np.all(gap <= 5 * np.asarray(stderr) + 1e-7), question


@pytest.mark.parametrize("method", ["master", "ssa"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_complete_graph_with_self_loops_is_the_well_mixed_group(make, seed, method):
    model, start = make(seed), {"initial": {"A": 2}}
    found = answers(model, 5, method, seed, network="complete:self_loops=true", **start)
    assert_agree(found, answers(model, 5, "master", **start))


@pytest.mark.parametrize("method", ["master", "ssa"])
@pytest.mark.parametrize("seed", SEEDS[1 :: len(KINDS)])
def test_distinct_partners_need_no_self_loops(make, seed, method):
    """The degree, which stands for N in mass action, is then one less. The constants make up."""
    start = {"initial": {"A": 2}}
    found = answers(make(seed, 4 / 5), 5, method, seed, network="complete", **start)
    assert_agree(found, answers(make(seed), 5, "master", **start))


@pytest.mark.parametrize("seed", SEEDS)
def test_paths_on_the_complete_graph_have_the_well_mixed_means(make, seed):
    model, start = make(seed), {"initial": {"A": 9}}
    options = {"network": "complete:self_loops=true", "replicates": RUNS, "seed": seed}
    counts = ms.simulate(model, 10, [0.4], **start, **options)["A"]
    law = ms.transient(model, 10, [0.4], **start)
    assert abs(counts.mean() - law["A"] @ law["probability"]) < 5 * counts.sem()


@pytest.mark.parametrize("method", ["master", "ssa"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_names_and_the_order_of_the_nodes_do_not_matter(make, seed, method):
    model, random = make(seed), np.random.default_rng(seed)
    weights = (random.random((5, 5)) < 0.7) * random.integers(1, 2 + 3 * (seed % 2), (5, 5)) / 10
    names = random.permutation(list("vwxyz")).tolist()
    edges = [(names[a], names[b], weights[a, b]) for a, b in np.argwhere(weights)]
    shuffled = nx.empty_graph(sorted(names), nx.DiGraph)
    shuffled.add_weighted_edges_from(edges[i] for i in random.permutation(len(edges)))
    found = answers(model, 5, method, seed, network=shuffled, initial={"A": names[:2]})
    assert_agree(found, answers(model, 5, "master", network=weights, initial={"A": [0, 1]}))
