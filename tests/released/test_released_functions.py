"""Each function's arguments, and the models, networks and files that they take."""

import inspect
import warnings

import mesoscopic as ms
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
REQUIRED = inspect.Parameter.empty
START = {"initial": None, "progress": False}
RUNS = START | dict.fromkeys(["replicates", "seed", "threads", "dt", "max_count"])
RUNS |= {"boundary": "free"}
STEADY = RUNS | {"duration": None, "burn_in": None}
TIMED = RUNS | {"max_time": None, "network": None}
SYSTEM = {"model": REQUIRED, "size": None}

# The arguments that have a position, in order, and then the others. Each has its default.
SIGNATURES = {
    "load_model": ({"source": REQUIRED}, {}),
    "load_network": ({"source": REQUIRED, "size": None}, {}),
    "save_model": ({"model": REQUIRED, "path": REQUIRED}, {"size": None}),
    "derive": ({"model": REQUIRED, "method": "system_size"}, {"size": None}),
    "simulate": (
        SYSTEM | {"times": None, "method": "ssa"},
        RUNS | {"every_event": False, "network": None, "record": None},
    ),
    "stationary": (
        SYSTEM | {"method": "master"},
        STEADY | {"quasi": False, "network": None, "record": None},
    ),
    "transient": (SYSTEM | {"times": None, "method": "master"}, RUNS),
    "first_passage": (SYSTEM, TIMED | {"until": REQUIRED, "method": "master"}),
    "outcomes": (SYSTEM | {"ends": None, "method": "master"}, TIMED),
    "autocorrelation": (
        SYSTEM | {"observable": None, "lags": None, "method": "master"},
        STEADY | {"network": None},
    ),
    "spectrum": (SYSTEM | {"observable": None, "frequencies": None, "method": "master"}, STEADY),
    "bifurcation": (
        {"model": REQUIRED, "parameter": REQUIRED, "between": REQUIRED, "size": None},
        START,
    ),
    "phase_portrait": (SYSTEM, START),
    "vicsek": (
        {"size": REQUIRED, "box": REQUIRED, "noise": REQUIRED},
        {"speed": 0.03, "radius": 1, "steps": 1000, "seed": None, "progress": False},
    ),
    "read_series": ({"path": REQUIRED, "columns": None, "dt": None}, {}),
    "drift_diffusion": (
        {"series": REQUIRED, "lag": 1},
        {"columns": None, "bins": None, "model": None, "size": None, "seed": 0},
    ),
    "fit": (
        {"model": REQUIRED, "series": REQUIRED, "size": None, "free": None, "method": "master"},
        START | {"noise": None, "bounds": None, "seed": 0},
    ),
    "compare": ({"fits": REQUIRED}, {}),
    "plot": ({"result": REQUIRED, "variables": None}, {}),
    "read_table": ({"path": REQUIRED}, {}),
    "workflow_file": ({}, {}),
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_positions_and_defaults(name):
    placed, named = SIGNATURES[name]
    signature = inspect.signature(getattr(ms, name))
    found = signature.parameters
    assert list(found)[: len(placed)] == list(placed)
    assert {key: found[key].default for key in placed | named} == placed | named
    signature.bind(*placed, **named)
    signature.bind(**placed, **named)
    assert getattr(ms, name).__doc__


def test_the_package_lists_its_names():
    names = {*SIGNATURES, "Model", "InputError", "ResultWarning"}
    assert names <= set(ms.__all__) and names <= set(dir(ms))
    assert isinstance(ms.__version__, str)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: ms.load_model("ternary").with_parameters({"no_such_parameter": 1}),
        lambda: ms.stationary("ternary", -1),
        lambda: ms.stationary("ternary", 10, "no_such_method"),
        lambda: ms.first_passage("ternary", 10, until="no_such_species <= 0"),
        lambda: ms.load_network("ring:degree=-2", 10),
        lambda: ms.plot(object()),
    ],
)
def test_bad_input_is_an_input_error(ask):
    with pytest.raises(ms.InputError) as raised:
        ask()
    assert isinstance(raised.value, ValueError)


def test_a_doubtful_result_warns_and_keeps_the_text():
    question = {"model": "sis", "size": 100, "until": "I <= 0", "method": "fokker_planck"}
    with pytest.warns(ms.ResultWarning) as caught:
        wait = ms.first_passage(**question)
    texts = {str(w.message) for w in caught if issubclass(w.category, ms.ResultWarning)}
    assert texts == set(wait.attrs["warnings"])
    with warnings.catch_warnings():
        warnings.simplefilter("error", ms.ResultWarning)
        assert ms.stationary("ternary", 10).attrs["warnings"] == []
        with pytest.raises(ms.ResultWarning):
            ms.first_passage(**question)


def test_an_option_without_effect_warns():
    with pytest.warns(UserWarning):
        ms.stationary("ternary", 10, "master", dt=0.1)


@pytest.mark.parametrize(
    ("name", "species", "parameters", "observables"),
    [
        ("pairwise", "X1 X2", {"s": 0.004, "c": 1.0}, "m"),
        ("ternary", "X1 X2", {"s": 0.05, "c": 0.005, "h": 0.21}, "m"),
        ("four_directions", "X1 X2 X3 X4", {"s": 0.004, "c": 1.0}, "mx my m"),
        ("majority_of_three", "A B C", {"s": 0.05, "h": 1.0}, "lead"),
        ("sis", "S I", {"beta": 1.5, "gamma": 1.0}, "prevalence"),
        ("sir", "S I R", {"beta": 2.0, "gamma": 1.0}, "prevalence recovered"),
        ("moran", "A B", {"r": 1.05}, "share"),
        ("honeybee", "A B U", {"v": 3.0, "sigma": 3.0}, "m"),
        (
            "logistic",
            "X",
            {"immigration": 0.02, "birth": 2.0, "death": 1.0, "crowding": 2.0},
            "density",
        ),
        ("herding", "X1 X2", {"s": 1.0, "b": 1.1}, "m"),
    ],
)
def test_built_in_models(name, species, parameters, observables):
    model = ms.load_model(name)
    assert isinstance(model, ms.Model) and list(model.species) == species.split()
    assert {key: model.parameters[key] for key in parameters} == pytest.approx(parameters)
    assert set(observables.split()) <= set(ms.transient(name, 4, [0.1]))


def test_with_parameters_leaves_the_model_alone():
    model = ms.load_model("ternary")
    before = dict(model.parameters)
    assert model.with_parameters({"h": 7}).parameters["h"] == 7
    assert dict(model.parameters) == before


EVERY_KEY = """
    format: 1
    name: all of it
    description: Every key, and every form of a reaction.
    species: [A, B]
    parameters: {k: 1/4, β: 1e-1}
    mass_action: combinatorial
    reactions:
      - A <-> B @ k, β
      - 2A + B → 3*A @ k
      - A + A --> A + B @ k
      - A ⇌ B @ β, β
      - {reaction: A -> B, rate: "if(A > 1 and not B == 0 or A != B, max(A, B) ** 2 / N, 0)"}
      - {reaction: A <-> B, rate: [A * exp(-m), B * sqrt(abs(m))]}
    observables:
      m: (A - B) / N
      ones: min(exp(0), ln(exp(1)), log(exp(1)), log10(10), floor(1.5), ceil(0.5), cos(0), cosh(0))
      zero: sin(0) + tan(0) + asin(0) + acos(1) + atan(0) + sinh(0) + tanh(0) + m^2 - m * m
    initial: {A: N / 5, B: 4 * N / 5}
"""


def test_every_key_of_a_model_file(write, tmp_path):
    path = write("model.yaml", EVERY_KEY)
    start = ms.transient(path, 10, [0]).query("probability > 0.5").iloc[0]
    assert start[["A", "B", "m", "ones", "zero"]].tolist() == pytest.approx([2, 8, -0.6, 1, 0])
    law = ms.stationary(str(path), 10)
    assert law["m"] @ law["probability"] == pytest.approx(-0.63478413)
    ms.save_model(ms.load_model(path), tmp_path / "saved.yaml")
    saved = ms.stationary(tmp_path / "saved.yaml", 10)
    assert np.allclose(saved["probability"], law["probability"])


def test_indexed_species(write):
    text = """
        parameters: {k: 2, s: 0.1, v1: 1, v2: 2, v3: 3}
        species: ["X[1..k]"]
        reactions:
          - X[i] -> X[j] @ s
          - X[i] -> X[i+1] @ s * i
          - X[i] -> X[i % k + 1] @ v[i]
        observables:
          total: sum(X[i])
          last: X[k]
          share[i]: X[i] / N
    """
    model = ms.load_model(write("choices.yaml", text)).with_parameters({"k": 3})
    law = ms.stationary(model, 4)
    assert list(model.species) == ["X1", "X2", "X3"]
    assert (law["total"] == 4).all() and np.allclose(law["last"], 4 * law["share3"])


@pytest.mark.parametrize("method", ["ssa", "tau_leap", "sde", "mean_field"])
def test_rates_that_depend_on_time(method, make):
    model = make("X", '{reaction: ∅ -> X, rate: "if(1 <= time < 2, 400, 0)"}', initial="{X: 0}")
    path = ms.simulate(model, times=[0.5, 3], method=method, seed=1)
    assert path["X"].tolist() == pytest.approx([0, 400], abs=100)


@pytest.mark.parametrize("name", ["outbreak.xml", "outbreak.sbml"])
def test_sbml_needs_no_size(name, tmp_path):
    ms.save_model(ms.load_model("sir"), tmp_path / name, size=50)
    path = ms.simulate(tmp_path / name, times=[0, 1], method="mean_field")
    assert path[["S", "I", "R"]].sum(axis=1).tolist() == pytest.approx([50, 50])


def steady(network, size=None):
    return ms.stationary("ternary", size, network=network)


def test_every_way_to_give_a_network(tmp_path):
    graph = nx.cycle_graph(5)
    matrix = sparse.csr_matrix(nx.to_numpy_array(graph))
    sparse.save_npz(tmp_path / "ring.npz", matrix)
    io.mmwrite(tmp_path / "ring.mtx", matrix)
    nx.write_graphml(graph, tmp_path / "ring.graphml")
    edges = tmp_path / "ring.csv"
    both_ways = pd.DataFrame(graph.to_directed().edges, columns=["source", "target"])
    both_ways.assign(weight=2).to_csv(edges, index=False)
    files = [tmp_path / f"ring.{suffix}" for suffix in ("npz", "mtx", "graphml", "csv")]
    directed = [f"{edges}:directed=true", {"file": str(edges), "directed": True}]
    loaded = [ms.load_network(graph), ms.load_network(source="ring", size=5)]
    expected = steady("ring", 5)["probability"]
    for network in [graph, matrix, matrix.toarray(), *files, *directed, *loaded]:
        assert np.allclose(steady(network)["probability"], expected)
    assert np.allclose(steady({"family": "ring", "degree": 2}, 5)["probability"], expected)


@pytest.mark.parametrize(
    ("family", "parameters", "defaults"),
    [
        ("complete", {}, {"self_loops": False}),
        ("ring", {}, {"degree": 2}),
        ("lattice", {}, {"periodic": True}),
        ("erdos_renyi", {"degree": 4}, {"graph_seed": 0}),
        ("random_regular", {"degree": 4}, {"graph_seed": 0}),
        ("barabasi_albert", {"degree": 4}, {"graph_seed": 0}),
        ("watts_strogatz", {"degree": 4, "rewiring": 0.5}, {"graph_seed": 0}),
    ],
)
def test_families_of_networks(family, parameters, defaults):
    given = {"family": family, **parameters}
    short, full = (steady(network, 9).attrs["network"] for network in (given, given | defaults))
    assert (given | {"nodes": 9}).items() <= short.items() and short["digest"] == full["digest"]


def test_a_complete_graph_with_loops_is_well_mixed():
    laws = [steady(network, 5).sort_values("m") for network in ("complete:self_loops=true", None)]
    assert np.allclose(laws[0]["probability"], laws[1]["probability"])


def test_series_files(write, tmp_path):
    expected = pd.DataFrame({"time": [0, 0.5, 1], "m": [0.1, np.nan, 0.3], "trial": 1, "N": 20})
    expected.to_csv(tmp_path / "series.csv", sep=";", decimal=",", index=False)
    expected.to_excel(tmp_path / "series.xlsx", index=False)
    expected.to_parquet(tmp_path / "series.parquet")
    for suffix in ("csv", "xlsx", "parquet"):
        series = ms.read_series(tmp_path / f"series.{suffix}")
        assert set(expected) <= set(series)
        assert np.allclose(series[["time", "m"]], expected[["time", "m"]], equal_nan=True)
    bare = ms.read_series(write("bare.txt", "0.1\n0.2\n0.3\n"), columns=["m"], dt=2)
    assert (bare["time"].tolist(), bare["m"].tolist()) == ([0, 2, 4], [0.1, 0.2, 0.3])
    framed = ms.read_series(write("frames.csv", "frame,m\n0,0.1\n3,0.2\n"), dt=2)
    assert framed["time"].tolist() == [0, 6]
