"""A model is the same whichever file it went through, and however its parameters were set."""

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from cases import SIZE, loaded, random_content, random_values, seeds
from sbml_builder import build, fill, math

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TIMES = [0.3, 1.1, 2.7]


def passage(model, size):
    found = ms.first_passage(model, size, until="A >= 7", method="master")
    return pd.DataFrame({"mean": [found.mean]})


def diagram(model, size):
    """Where the branches are stable at each end, in counts: steps along them may differ."""
    branches = ms.bifurcation(model, "a", (0.5, 2), size).branches
    ends = branches[np.isin(branches["a"].round(9), [0.5, 2])]
    return ends[["a", "share", "stability"]].sort_values(["a", "share"], ignore_index=True)


ENDS = {"low": "A <= 0", "high": "A >= 7"}
QUESTIONS = {
    "stationary": lambda model, size: ms.stationary(model, size, "master"),
    "transient": lambda model, size: ms.transient(model, size, TIMES, "master"),
    "first_passage": passage,
    "outcomes": lambda model, size: ms.outcomes(model, size, ENDS, "master"),
    "autocorrelation": lambda model, size: ms.autocorrelation(model, size, "A", TIMES, "master"),
    "spectrum": lambda model, size: ms.spectrum(model, size, "share", TIMES, "master"),
    "mean_field": lambda model, size: ms.simulate(model, size, TIMES, "mean_field"),
    "bifurcation": diagram,
}


def assert_same(one, other, what):
    assert len(one)
    pd.testing.assert_frame_equal(one, other, rtol=1e-6, atol=1e-9, obj=what)


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_a_saved_model_gives_the_same_answers(seed, tmp_path):
    model = loaded(tmp_path / "model.yaml", random_content(seed))
    ms.save_model(model, tmp_path / "saved.yaml")
    ms.save_model(model, tmp_path / "saved.xml", size=SIZE)
    for name, ask in QUESTIONS.items():
        expected = ask(model, SIZE)
        # SBML has one rate law for counts and for the mean field, so it keeps the − 1 of X(X − 1).
        differs = model.mass_action == "combinatorial" and name in ("mean_field", "bifurcation")
        for file in ["saved.yaml"] if differs else ["saved.yaml", "saved.xml"]:
            assert_same(ask(tmp_path / file, SIZE), expected, f"{name} of {file}")


@pytest.mark.parametrize("convention", ["proportions", "combinatorial"])
def test_pairs_annihilate_alike_in_sbml(convention, make, tmp_path):
    model = make("A", "2 A -> 0 @ 1", mass_action=convention, initial="{A: N}")
    ms.save_model(model, tmp_path / "odd.xml", size=3)
    ends = ms.outcomes(tmp_path / "odd.xml", method="master")
    assert ends["A"].tolist() == [1]

    size, speed = (1, 2) if convention == "proportions" else (10**6, 1)
    ms.save_model(model, tmp_path / "saved.xml", size=size)
    path = ms.simulate(tmp_path / "saved.xml", times=TIMES, method="mean_field")
    assert path["A"].to_numpy() == pytest.approx(size / (1 + speed * np.array(TIMES)), rel=1e-5)


@pytest.mark.parametrize("seed", seeds(0, 8))
def test_setting_parameters_is_editing_the_yaml(seed, tmp_path):
    content, values = random_content(seed), random_values(np.random.default_rng([1, seed]))
    changed = loaded(tmp_path / "model.yaml", content).with_parameters(values)
    edited = loaded(tmp_path / "edited.yaml", content | {"parameters": values})
    for name, ask in QUESTIONS.items():
        assert_same(ask(changed, SIZE), ask(edited, SIZE), name)


def random_sbml(path, seed, values, has_events):
    """Starting values, a volume and a stoichiometry that follow from `values` and each other."""
    random = np.random.default_rng(seed)

    def formula(*names):
        x, y = random.choice(names, 2)
        return random.choice([f"2 * {x}", f"{x} + {y} / 2", f"{x} / (1 + {y}) + 1", f"sqrt({x})"])

    known, starts = ["a", "b", "c"], {"A": "2 * start", "burst": "start"}
    for name in map(str, random.permutation(["p", "q", "cell", "F"])):
        starts[name] = formula(*known)
        known.append(name)
    rules = {"share": "A / 9", "r": formula(*known)}
    set_later = random.choice(["p", "q", "cell", "b"], 2, replace=False) if has_events else []
    events = [(f"time >= {t}", {str(x): formula("a", "c")}) for t, x in enumerate(set_later, 1)]

    def edit(model):
        model.getReaction(0).getProduct(0).setId("burst")
        model.getCompartment(0).setConstant(False)
        for name, text in starts.items():
            fill(model.createInitialAssignment(), Symbol=name, Math=math(str(text)))
        for name, text in rules.items():
            fill(model.createAssignmentRule(), Variable=name, Math=math(str(text)))

    food = {"InitialAmount": 1, "HasOnlySubstanceUnits": False, "BoundaryCondition": True}
    reactions = [({}, {"A": 1}, "a + F / (1 + r)"), ({"A": 1}, {}, "(p + q + b / cell) * A / 4")]
    parameters = values | dict.fromkeys(["p", "q", *rules], 0)
    return build(path, {"A": 0, "F": food}, reactions, parameters, events=events, edit=edit)


def sbml_pair(folder, seed, has_events):
    """A file whose parameters are then set, and the path of one that has those values."""
    before, after = (random_values(np.random.default_rng([i, seed])) for i in (1, 2))
    model = ms.load_model(random_sbml(folder / "model.xml", seed, before, has_events))
    return model.with_parameters(after), random_sbml(folder / "edited.xml", seed, after, has_events)


@pytest.mark.parametrize("seed", seeds(1, 6))
def test_setting_parameters_is_editing_the_sbml(seed, tmp_path):
    changed, edited = sbml_pair(tmp_path, seed, has_events=False)
    ms.save_model(changed, tmp_path / "saved.yaml")
    for name, ask in QUESTIONS.items():
        expected = ask(edited, None)
        assert_same(ask(changed, None), expected, name)
        assert_same(ask(tmp_path / "saved.yaml", None), expected, f"{name} of saved.yaml")


@pytest.mark.parametrize("seed", seeds(6, 40))
def test_setting_parameters_is_editing_sbml_with_events(seed, tmp_path):
    changed, edited = sbml_pair(tmp_path, seed, has_events=True)
    ms.save_model(changed, tmp_path / "saved.xml")
    ask = QUESTIONS["mean_field"]
    expected = ask(edited, None)
    assert_same(ask(changed, None), expected, "the path")
    assert_same(ask(tmp_path / "saved.xml", None), expected, "the path of saved.xml")

    runner = pytest.importorskip("roadrunner").RoadRunner(str(edited))
    runner.integrator.relative_tolerance = 1e-10
    reference = runner.simulate(times=[0, *TIMES], selections=["A"])[1:, 0]
    assert expected["A"].to_numpy() == pytest.approx(reference, rel=1e-6)
