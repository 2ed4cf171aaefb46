import mesoscopic as ms
import networkx as nx
import numpy as np
import pytest
from scipy import io, sparse

pytestmark = pytest.mark.filterwarnings("error")
PATH = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
WEIGHTED = [[0, 0.5, 0], [0.5, 0, 2], [0, 2, 0]]


def weights(*source):
    return ms.load_network(*source).weights.toarray().tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 2\n2 3", PATH),
        ("# FromNodeId\tToNodeId\n1\t2\n2   10  # a remark\n", PATH),
        ("% sym unweighted\n% 2 3 3\n1 2\n2 3", PATH),
        ("# Who met whom\n\nfirst,second\n1,2\n2.0,3\n", PATH),
        ('"","from","to"\n"1","Ann Lee","Bob, Jr"\n"2","Bob, Jr","Cy"', PATH),
        ("Ann Lee,Bob Ray\nBob Ray,Cy Young", PATH),
        ("i j\nj k", PATH),
        ("1E+00,2\n2E+00,1e+05", PATH),
        ("0 1 {}\n1 2 {'colour': 'red', 'since': 3}", PATH),
        ("0 1 {'weight': 0.5}\n1 2 {'a': 1, 'weight': np.float64(2.0)}", WEIGHTED),
        ("a b 0.5\nb c 2", WEIGHTED),
        ("a b 0,5\nb c 2", WEIGHTED),
        ("Weight;Target;Source\n0,5;a;b\n2;b;c", WEIGHTED),
        ("fish,friend,minutes\na,b,0.5\nb,c,2", WEIGHTED),
        ("a b 0.5\nb c 1\nc b 1\na c 0", WEIGHTED),
        ("a a\na b\nc", [[1, 1, 0], [1, 0, 0], [0, 0, 0]]),
        (
            "Source,Target,Type,Weight\na,b,Directed,1\nb,c,Undirected,3",
            [[0, 1, 0], [0, 0, 3], [0, 3, 0]],
        ),
    ],
)
def test_edge_lists_are_read_as_people_save_them(tmp_path, text, expected):
    for encoding in ("utf-8", "utf-16"):
        path = tmp_path / f"{encoding}.txt"
        path.write_text(text, encoding, newline="\r\n")
        assert weights(path) == expected


def test_an_edge_list_is_directed_on_request(write):
    path = write("edges.csv", "# Directed graph\nb,a\n")
    assert weights(f"{path}:directed=true") == [[0, 0], [1, 0]]
    assert weights({"file": path, "directed": False}) == [[0, 1], [1, 0]]
    with pytest.raises(ms.InputError, match="calls these edges directed"):
        ms.load_network(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("leader,follower\na,b\nb,c\nc,a", "'leader' and 'follower'"),
        ("1,2\n2,3\n3,#DIV/0!", "'#DIV/0!' is taken as the name"),
        ("a,b\nb,NA", "'NA' is taken as the name"),
        ("Ann,Bob\nBob,ANN", "different nodes"),
        ("from,to,minutes\na,b,3", "'minutes' is passed over"),
    ],
)
def test_what_may_be_misread_is_warned_of(write, text, message):
    with pytest.warns(ms.ResultWarning, match=message):
        ms.load_network(write("edges.csv", text))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "", "no edges"),
        ("a.csv", "source,target\n", "no edges"),
        ("a.txt", "a\nb\nc", "no edges"),
        ("a.csv", "a,b,1\nb,c,-1", "line 2: the weight is '-1'"),
        ("a.csv", "a,b,1\nb,c", "line 2: the weight is ''"),
        ("a.csv", "a,b\n,c", "line 2: this edge lacks a node"),
        ("a.csv", "0,1,1,0\n1,0,0,1", "line 1: there are 4 values"),
        ("a.gml", "graph []", "not supported"),
        ("a.graphml", "<graphml><graph>", "not readable GraphML"),
        ("a.npz", "text", "not a readable matrix"),
    ],
)
def test_bad_files_name_the_place(write, name, text, message):
    with pytest.raises(ms.InputError, match=f"network: .*{name}.*{message}"):
        ms.load_network(write(name, text))


def test_graphs_matrices_and_their_files_agree(tmp_path):
    graph = nx.MultiDiGraph([("x", "y"), ("x", "y"), ("y", "y", {"weight": 0.5})])
    graph.add_node("alone")
    matrix = sparse.coo_array(([1, 1, 0.5], ([0, 0, 1], [1, 1, 1])), (3, 3))
    nx.write_graphml(graph, tmp_path / "a.graphml")
    sparse.save_npz(tmp_path / "a.npz", matrix)
    io.mmwrite(tmp_path / "a.mtx", matrix)
    for source in (graph, matrix, matrix.toarray(), *tmp_path.iterdir()):
        assert weights(source) == [[0, 2, 0], [0, 0.5, 0], [0, 0, 0]]
    assert weights(nx.Graph([(0, 0), (0, 1)])) == [[1, 1], [1, 0]]
    assert matrix.nnz == 3


@pytest.mark.parametrize(
    ("source", "graph"),
    [
        ("complete", nx.complete_graph(16)),
        ("ring", nx.cycle_graph(16)),
        ("ring(degree=4)", nx.circulant_graph(16, [1, 2])),
        ("square lattice", nx.grid_2d_graph(4, 4, periodic=True)),
        ("lattice:periodic=false", nx.grid_2d_graph(4, 4)),
        ("Erdős-Rényi:degree=3", nx.fast_gnp_random_graph(16, 0.2, 0)),
        ("random_regular:degree=3,graph_seed=5", nx.random_regular_graph(3, 16, 5)),
        ("random_regular:degree=15", nx.complete_graph(16)),
        ({"family": "barabasi_albert", "degree": 4}, nx.barabasi_albert_graph(16, 2, 0)),
        ("watts_strogatz:degree=4,rewiring=1/4", nx.watts_strogatz_graph(16, 4, 0.25, 0)),
    ],
)
def test_families(source, graph):
    assert weights(source, 16) == nx.to_numpy_array(graph).tolist()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"network": "rign"}, "Did you mean 'ring'"),
        ({"network": "ring:degre=2"}, "Did you mean 'degree'"),
        ({"network": "ring:degree=3"}, "even degree"),
        ({"network": "ring", "size": None}, "needs the number of nodes"),
        ({"network": "lattice"}, "Use 4 or 9"),
        ({"network": "erdos_renyi"}, "needs its degree"),
        ({"network": "complete", "size": 10**6}, "past the limit"),
        ({"network": nx.path_graph(5)}, "5 nodes, but the size is 6"),
        ({"network": nx.Graph()}, "no nodes"),
        ({"network": nx.Graph([(0, 1, {"weight": "x"})])}, "from 0 to 1 has the weight 'x'"),
        ({"network": -np.ones((6, 6))}, "not negative"),
        ({"network": np.ones((6, 2))}, "must be square"),
        ({"network": 7}, "expected a networkx graph"),
        ({"network": "ring", "initial": {"X1": [6]}}, "no node 6"),
        ({"network": "ring", "initial": {"X1": [1], "X2": [1]}}, "listed twice"),
        ({"network": "ring", "initial": {"X1": [1], "X2": [2]}}, "add up to 2"),
        (
            {"network": "ring", "method": "sde"},
            "no paths on a network. You can use the method 'ssa' instead",
        ),
        ({"network": "ring", "record": "edges"}, "unknown record"),
        ({"record": "nodes"}, "needs a network"),
        ({"initial": {"X1": [0]}}, "needs a network"),
    ],
)
def test_bad_requests_name_the_fix(given, message):
    with pytest.raises(ms.InputError, match=message):
        ms.simulate("pairwise", **{"size": 6, "times": [1]} | given)


@pytest.mark.parametrize(
    ("reaction", "why"),
    [
        ("A -> 2 A @ 1", "A -> 2 A has no meaning on a network.*adds individuals"),
        ("A + B -> A @ 1", r"A \+ B -> A has no meaning.*removes individuals"),
        ("2 A -> 2 B @ 1", "2 A -> 2 B has no meaning.*several at once"),
        ("{reaction: A -> B, rate: 3}", "A -> B has no meaning.*without bound"),
        ("{reaction: A -> B, rate: A * time}", "A -> B .*depends on time"),
    ],
)
def test_reactions_without_meaning_are_refused_by_name(make, reaction, why):
    with pytest.raises(ms.InputError, match=why):
        ms.stationary(make("A, B", "B -> A @ 1", reaction), 6, network="ring")


def test_an_isolated_node_changes_only_on_its_own():
    passage = ms.first_passage(
        "pairwise", until="X1 <= 0", network=nx.empty_graph(1), initial={"X1": 1}
    )
    assert passage.mean == pytest.approx(250)


def test_nodes_are_named_by_their_labels(write):
    voter = ms.load_model("pairwise").with_parameters({"s": 0})
    for network, hub in [
        (write("a.csv", "7,30\n7,5\n7,100"), "7"),
        (write("b.csv", "hub,b\nhub,a\nhub,z"), "hub"),
        (nx.star_graph([(1, 1), (0, 1), (1, 0), (1, 2)]), (1, 1)),
    ]:
        found = ms.outcomes(voter, network=network, initial={"X1": [hub]})
        assert found["probability"].tolist() == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("key", ["X2", "X[2]", "X[k]"])
def test_a_list_of_nodes_takes_an_indexed_name(make, key):
    model = make('"X[1..k]"', "X[i] -> X[j] @ 1", parameters="{k: 2}")
    nodes = ms.simulate(model, 5, [0], network="ring", initial={key: [0, 3]}, record="nodes")
    assert nodes["state"].tolist() == ["X2", "X1", "X1", "X2", "X1"]
