"""What is recommended about networks and their files is done here, and works."""

from ast import literal_eval

import mesoscopic as ms
import networkx as nx
import numpy as np
import pytest
from following import Call, File, case, follow, methods_named, model, sbml
from pytest import approx
from scipy import sparse
from textbook import law

VOTER = model("A, B", "A + B -> 2 A @ 1", "A + B -> 2 B @ 1")
PATH = Call(ms.simulate, model=VOTER, size=6, times=[0, 1], network="ring", seed=1)
FIXING = Call(ms.first_passage, model=VOTER, size=6, network="ring", until="A <= 0")
LOAD = Call(ms.load_network)
FROM_ONE = Call(ms.outcomes, model=VOTER, size=6, network="ring", initial={"A": [0]})


def has_nodes(count):
    return lambda found: len(found) == count


def edges(pattern, wrong, *mended, name="edges.csv"):
    """Files that are meant to hold three nodes."""
    remedies = ({"source": File(name, text)} for text in mended)
    return case(pattern, LOAD.but(source=File(name, wrong)), *remedies, then=has_nodes(3))


def graphml(pattern, wrong):
    nodes = '<node id="a"/><node id="b"/><node id="c"/>'
    key = '<key id="w" for="edge" attr.name="weight" attr.type="double"/>'
    text = f'<graphml>{key}<graph edgedefault="undirected">{nodes}%s</graph></graphml>'
    right = '<edge source="a" target="b"><data key="w">2</data></edge>'
    return edges(pattern, text % wrong, text % right, name="edges.graphml")


def family(pattern, wrong, right, size=10):
    return case(pattern, LOAD.but(source=wrong, size=size), {"source": right}, then=has_nodes(size))


PLAIN = "source,target\n11,12\n12,13"
FILES = [
    edges("there are no edges. Give two nodes in each row", "# nothing yet", PLAIN),
    edges("may number the rows. If it does, remove it", "fish,friend\n1,11,12\n2,12,13", PLAIN),
    edges("taken as a node. Begin a title with #", "My fish\na,b\nb,c", "# My fish\na,b\nb,c"),
    edges(
        "are taken to hold nodes.*Head the columns source, target and weight",
        "pen,fish,friend\n1,11,12\n1,12,13",
        "source,target,weight\n11,12,1\n12,13,1",
    ),
    edges(
        "Head the columns source, target and weight, and others are passed over",
        "11,12,1,kin\n12,13,1,kin",
        "source,target,weight\n11,12,1\n12,13,1",
    ),
    edges(
        "Call a column weight if it holds the weights, or else remove it",
        "source,target,type,days\n11,12,1,4\n12,13,1,5",
        "source,target,weight\n11,12,4\n12,13,5",
        PLAIN,
    ),
    edges("lacks a node. Fill it in, or drop the row", PLAIN + "\n,13", PLAIN + "\n13,11", PLAIN),
    edges(
        "Give every edge a number, zero or more, or give none a weight",
        "source,target,weight\n11,12,1\n12,13,high",
        "source,target,weight\n11,12,1\n12,13,2",
        PLAIN,
    ),
    edges("If that is not meant, correct the file", "source,target\nAnn,Bob\nbob,Cy", PLAIN),
    edges("remove the sign at its start", "11,12\n#12,13", "11,12\n12,13"),
    graphml("Write an edge for each pair", '<hyperedge><endpoint node="a"/></hyperedge>'),
    graphml("has no target. Give it one", '<edge source="a"/>'),
    graphml("Make it a number", '<edge source="a" target="b"><data key="w">x</data></edge>'),
    graphml("not readable GraphML.*Save it again", "<edge"),
    case(
        r"calls these edges directed.*by adding (\S+) or (\S+) to the file's path",
        LOAD.but(source=File("data/edges.txt", "# Directed graph\n11 12\n12 13")),
        lambda found: {"source": "data/edges.txt" + found[1]},
        lambda found: {"source": "data/edges.txt" + found[2]},
        then=has_nodes(3),
    ),
    case(
        "Leave `directed` out",
        Call(
            lambda path, more: ms.load_network(f"{path}{more}"),
            path=File("a.graphml", lambda path: nx.write_graphml(nx.path_graph(3), path)),
            more=":directed=true",
        ),
        {"more": ""},
    ),
    case(
        "not supported. Save an edge list or GraphML",
        LOAD.but(source=File("a.gexf", lambda path: nx.write_gexf(nx.path_graph(3), path))),
        {"source": File("a.txt", lambda path: nx.write_edgelist(nx.path_graph(3), path))},
        {"source": File("a.graphml", lambda path: nx.write_graphml(nx.path_graph(3), path))},
        then=has_nodes(3),
    ),
    case(
        "not a readable matrix.*Save it again",
        LOAD.but(source=File("a.npz", "cut short")),
        {
            "source": File(
                "a.npz", lambda path: sparse.save_npz(path, sparse.csr_array(1 - np.eye(3)))
            )
        },
        then=has_nodes(3),
    ),
]
PAIRS = np.array([[0, 1], [1, 2], [2, 0]])
GRAPHS = [
    *(
        case(
            rf"{name} needs its \w+, as in (\S+)\.$",
            LOAD.but(source=name, size=30),
            lambda found: {"source": found[1]},
            then=has_nodes(30),
        )
        for name in ("random_regular", "erdos_renyi", "barabasi_albert")
    ),
    *(
        case(
            rf"square lattice cannot have {size} nodes. Use (\d+) or (\d+)",
            LOAD.but(source="lattice", size=size),
            lambda found: {"size": int(found[1])},
            lambda found: {"size": int(found[2])},
        )
        for size in (3, 5, 20)
    ),
    case(
        r"needs the number of nodes: give size=(\d+)",
        LOAD.but(source="lattice"),
        lambda found: {"size": int(found[1])},
    ),
    case(
        "Make one even",
        LOAD.but(source="random_regular:degree=3", size=9),
        {"size": 10},
        {"source": "random_regular:degree=4"},
    ),
    family(
        "needs more than 10 nodes. Lower it", "random_regular:degree=10", "random_regular:degree=9"
    ),
    family("gives a setting twice. Keep one", "ring:degree=2,degree=4", "ring:degree=4"),
    family("neither a file nor a family. Did you mean 'ring'", "rign", "ring"),
    case(
        r"either a family or a file, as in (\{.*\})",
        LOAD.but(source={"degree": 2}, size=5),
        lambda found: {"source": literal_eval(found[1])},
    ),
    case(
        r"For pairs of nodes, use networkx.(\w+)\(pairs\)",
        LOAD.but(source=PAIRS),
        lambda found: {"source": getattr(nx, found[1])(PAIRS)},
        then=has_nodes(3),
    ),
    case(
        "Give a network with one at least", LOAD.but(source=nx.Graph()), {"source": np.ones((1, 1))}
    ),
    case("Leave the size out", PATH.but(network=nx.cycle_graph(4)), {"size": None}),
    case(
        "Use fewer nodes or a lower degree. Without a network, everyone meets everyone",
        PATH.but(network="complete", size=10**5, times=[1e-3]),
        {"size": 100},
        {"network": "ring"},
        {"network": None},
    ),
]
MODELS = [
    case(
        r"needs a network. Give one, such as network='(\w+)'",
        PATH.but(network=None, record="nodes"),
        lambda found: {"network": found[1]},
    ),
    case("listed twice. Keep one", PATH.but(initial={"A": [1, 1]}), {"initial": {"A": [1]}}),
    case(
        "Leave every_event out",
        PATH.but(record="nodes", every_event=True),
        {"every_event": None},
    ),
    case(
        "would collide with a column of this result. Rename it",
        PATH.but(
            model=File("m.yaml", VOTER.content.replace("B", "disagreement")), record="disagreement"
        ),
        {"model": VOTER},
    ),
    case(
        "adds individuals.*with a species for empty nodes",
        PATH.but(model=model("A", "A -> 2 A @ 2", "A -> 0 @ 1", initial="{A: N}")),
        {"model": model("A, E", "A + E -> 2 A @ 2", "A -> E @ 1")},
    ),
    case(
        "Make A a factor of the rate",
        PATH.but(model=model("A, B", law("A -> B", "B"))),
        {"model": model("A, B", law("A -> B", "A * B / N"))},
    ),
    case(
        "Run each constant stretch apart",
        PATH.but(model=model("A, B", law("A -> B", "A * (time > 1)"))),
        {"model": model("A, B", law("A -> B", "A")), "initial": {"A": [0, 2, 4]}},
    ),
    case(
        "Remove the event, or leave the network out",
        PATH.but(
            model=sbml(
                {"A": 3, "B": 3}, [({"A": 1}, {"B": 1}, "A")], events=[("time > 1", {"A": "3"})]
            ),
            size=None,
            network=nx.cycle_graph(6),
        ),
        {"model": sbml({"A": 3, "B": 3}, [({"A": 1}, {"B": 1}, "A")])},
        {"network": None},
    ),
    case(
        "for any shares: correct the formula",
        PATH.but(model=model("A, B", law("A -> B", "A * (B/N - 0.3)")), initial={"B": [0]}),
        {"model": model("A, B", law("A -> B", "A * max(0, B/N - 0.3)"))},
    ),
    case("trapped at.*Add that outcome with `or`", FIXING, {"until": "A <= 0 or B <= 0"}),
    case("Check its threshold", FIXING.but(until="A < 0"), {"until": "A * B <= 0"}),
    case(
        "closed classes.*--quasi. or for the outcomes",
        FROM_ONE.but(ms.stationary),
        {"quasi": True},
        FROM_ONE,
    ),
    case(
        "or name the nodes that never change in `initial`",
        Call(
            ms.stationary,
            model=model("A, B, Z", "A <-> B @ 1, 1", "Z + B -> Z + A @ 1", initial={"Z": 1}),
            network=nx.path_graph(4),
        ),
        {"initial": {"Z": [0]}},
    ),
    case(
        "no reaction can happen in the initial state. Start from another",
        FROM_ONE.but(ms.stationary, quasi=True, initial={"A": 6}),
        {"initial": {"A": 3}},
    ),
    case(
        "Ask for the first passage to absorption instead",
        Call(
            ms.stationary,
            model=VOTER,
            network=nx.path_graph(3, nx.DiGraph),
            initial={"A": [2]},
            quasi=True,
        ),
        {"ask": ms.first_passage, "quasi": None, "until": "A * B <= 0"},
        then=lambda found: found.mean == approx(2),
    ),
    case(
        r"it can take (\d+) nodes, and this network has 40",
        FIXING.but(size=40, until="A * B <= 0"),
        lambda found: {"method": methods_named(found.string)[0], "seed": 1, "replicates": 64},
    ),
]


@pytest.mark.parametrize("row", FILES + GRAPHS + MODELS)
def test_the_advice_works(row):
    follow(*row)
