"""A mean first-passage time on a network is warned of if a rare run would dominate it."""

import mesoscopic as ms
import networkx as nx
import pytest

pytestmark = pytest.mark.filterwarnings("error")
EXTINCTION = {"until": "I <= 0", "method": "ssa", "seed": 1}
BISTABLE = "S + 2 I -> 3 I @ 6", "I -> S @ 1"


@pytest.mark.parametrize(
    ("network", "seeds"), [("complete:self_loops=true", 5), ("random_regular:degree=20", 2)]
)
def test_an_endemic_state_that_no_run_reached(make, network, seeds):
    model = make("S, I", *BISTABLE)
    with pytest.warns(ms.ResultWarning, match="rare, slow excursion"):
        ms.first_passage(model, 100, network=network, initial={"I": seeds}, **EXTINCTION)


def test_a_clique_behind_a_weak_link_matters_only_if_the_link_is_there(make):
    model, graph = make("S, I", "S + I -> 2 I @ 3", "I -> S @ 1"), nx.complete_graph(30)
    graph.add_node("visitor")
    start = {"initial": {"I": ["visitor"]}}
    alone = ms.first_passage(model, network=graph, **start, **EXTINCTION)
    assert alone.mean == pytest.approx(1, abs=4 * alone.stderr)
    linked = graph.to_directed()
    linked.add_edge(0, "visitor", weight=1e-4)
    with pytest.warns(ms.ResultWarning, match="rare, slow excursion"):
        ms.first_passage(model, network=linked, **start, **EXTINCTION)


def test_a_graph_that_cannot_hold_the_endemic_state_gets_no_warning(make):
    model, start = make("S, I", *BISTABLE, mass_action="combinatorial"), {"initial": {"I": 7}}
    found = ms.first_passage(model, 14, network="ring", **start, **EXTINCTION)
    exact = ms.first_passage(model, 14, until="I <= 0", network="ring", **start)
    assert found.mean == pytest.approx(exact.mean, abs=4 * found.stderr)
