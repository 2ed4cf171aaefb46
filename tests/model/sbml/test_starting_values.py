"""Initial assignments follow the parameters that are set, and not the events that come later."""

import pickle

import mesoscopic as ms
import pytest
from sbml_builder import fill, math
from support import run_scans


def starts(**formulas):
    def edit(model):
        for name, formula in formulas.items():
            fill(model.createInitialAssignment(), Symbol=name, Math=math(formula))

    return edit


def made(model, *times):
    return pytest.approx(ms.simulate(model, times=times, method="mean_field")["X"].tolist())


@pytest.fixture
def switched(sbml):
    events, edit = [("time >= 1", {"p": "0"})], starts(p="2 * k", q="10 * p")
    reactions = [({}, {"X": 1}, "p + k + q")]
    return sbml({"X": 0}, reactions, {"k": 1, "p": 0, "q": 0}, events=events, edit=edit)


def test_a_start_follows_its_formula_until_it_is_set_itself(switched):
    assert made(switched, 1, 2) == [23, 44]
    assert made(switched.with_parameters({"k": 5}), 1, 2) == [115, 220]
    assert made(switched.with_parameters({"p": 2}).with_parameters({"k": 5}), 1, 2) == [27, 52]


def test_a_scan_records_and_uses_the_start_that_follows(switched, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scan = "model: model.xml, grid: {k: [1, 5]}, methods: [mean_field], trajectories: {duration: 1}"
    run_scans(write("config.yaml", f"scans: {{one: {{{scan}}}}}"))
    paths = ms.read_table("results/scans/one/trajectories.parquet")
    ends = paths[paths["time"] == 1].sort_values("k")
    assert ends["p"].tolist() == [2, 10]
    assert ends["X"].tolist() == pytest.approx([23, 115])


def test_a_boundary_species_keeps_its_amount_when_an_event_swells_the_cell(sbml):
    food = {"InitialConcentration": 0.25, "HasOnlySubstanceUnits": False, "BoundaryCondition": True}
    model = sbml({"X": 0, "F": food}, [({}, {"X": 1}, "F")], events=[("time >= 1", {"cell": "5"})])
    assert made(model, 1, 2) == [0.25, 0.3]
    assert made(model.with_parameters({"cell": 2}), 1, 2) == [0.25, 0.35]


@pytest.mark.parametrize("level", [(2, 4), (3, 1)])
def test_a_stoichiometry_follows_its_parameter(level, sbml):
    def edit(model):
        product = model.getReaction(0).getProduct(0)
        if level[0] == 2:
            product.createStoichiometryMath().setMath(math("2 * k"))
        else:
            product.setId("burst")
            starts(burst="2 * k")(model)

    reactions = [({}, {"X": 1}, "k"), ({"X": 1}, {}, "g * X")]
    model = sbml({"X": 0}, reactions, {"k": 1, "g": 0}, edit=edit, level=level)
    assert made(pickle.loads(pickle.dumps(model)).with_parameters({"k": 5}), 1) == [50]
    with pytest.raises(ms.InputError, match="k sets the reactions themselves"):
        ms.bifurcation(model, "k", (1, 2))
    branches = ms.bifurcation(model.with_parameters({"k": 5}), "g", (1, 2)).branches
    assert (branches["X"] * branches["g"]).to_numpy() == pytest.approx(50)
