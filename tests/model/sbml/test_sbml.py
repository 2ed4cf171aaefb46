import libsbml
import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.model.loading import BUILT_IN
from mesoscopic.model.system import prepare
from sbml_builder import fill, math
from scipy import stats
from support import assert_moments, by_replicate, distance

DECAY = [({"X": 1}, {}, "k * X")]


@pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)])
def test_concentrations_functions_rules_and_initial_assignments(level, sbml):
    def edit(model):
        fill(
            model.createFunctionDefinition(),
            Id="hill",
            Math=math("lambda(k, X, X^2 / (k^2 + X^2))"),
        )
        fill(model.createInitialAssignment(), Symbol="Y", Math=math("3 * k + X"))
        fill(model.createInitialAssignment(), Symbol="v", Math=math("k + Y"))
        fill(model.createAssignmentRule(), Variable="both", Math=math("X + Y"))

    dissolved = {"InitialConcentration": 5, "HasOnlySubstanceUnits": False}
    food = {"InitialAmount": 0.5, "BoundaryCondition": True}
    reactions = [({"X": 1, "F": 1}, {"Y": 1}, "cell * v * hill(both, X) * F * k", {"k": 7})]
    model = sbml(
        {"X": dissolved, "Y": dissolved, "F": food},
        reactions,
        {"k": 2, "v": 0, "both": 0},
        volume=4,
        edit=edit,
        level=level,
    )
    system = prepare(model, None)
    assert system.initial.tolist() == [20, 44]
    assert system.reaction_rates([12, 8]) == pytest.approx([4 * 13 * 9 / (25 + 9) * 0.5 * 7])
    assert prepare(model.with_parameters({"k": 1}), None).initial.tolist() == [20, 32]
    assert ms.simulate(model, 1, times=[0])["both"].item() == 16


def test_n_is_an_ordinary_name(sbml):
    model = sbml({"N": 3}, [({}, {"N": 1}, "4"), ({"N": 1}, {}, "N")])
    law = ms.stationary(model)
    assert distance(law["probability"], stats.poisson.pmf(law["N"], 4)) < 1e-10
    assert str(ms.derive(model).diffusion[0]).startswith("N_0 + 4")
    with pytest.raises(ms.InputError, match="its own N"):
        ms.stationary(model, size=10)


@pytest.mark.parametrize(
    ("edit", "feature"),
    [
        (lambda m: fill(m.createRateRule(), Variable="k", Math=math("1")), "rate rule"),
        (lambda m: fill(m.createAlgebraicRule(), Math=math("k - 1")), "algebraic rule"),
        (lambda m: fill(m.createConstraint(), Math=math("X > 0")), "constraint"),
        (lambda m: m.setConversionFactor("k"), "conversion factor"),
        (lambda m: m.getReaction(0).setFast(True), "fast reaction"),
        (lambda m: m.getReaction(0).unsetKineticLaw(), "no kinetic law"),
        (lambda m: m.getReaction(0).getKineticLaw().setMath(math("delay(X, 1)")), "'delay'"),
        (lambda m: m.getParameter(0).unsetValue(), "parameter 'k'.*no value"),
        (lambda m: fill(m.getEvent(0).createDelay(), Math=math("1")), "delay"),
        (lambda m: fill(m.getEvent(0).createPriority(), Math=math("1")), "priority"),
        (lambda m: fill(m.createAssignmentRule(), Variable="k", Math=math("2 * k")), "itself"),
        (
            lambda m: m.getSBMLDocument().enablePackage(
                libsbml.CompExtension.getXmlnsL3V1V1(), "comp", True
            ),
            "package 'comp'",
        ),
    ],
)
def test_what_is_not_supported_is_refused_by_name(edit, feature, sbml):
    reactions = [*DECAY, ({"X": 1}, {"Y": 1}, "X - k * Y")]
    with pytest.raises(ms.InputError, match=f"model.xml.*{feature}"):
        sbml({"X": 5, "Y": 0}, reactions, {"k": 1}, events=[("X < 2", {"X": "5"})], edit=edit)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "<html/>",
        "<sbml",
        '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>',
        "<a>" * 9000 + "</a>" * 9000,
    ],
    ids=len,
)
def test_files_that_are_not_sbml(text, write):
    with pytest.raises(ms.InputError, match=r"model\.xml"):
        ms.load_model(write("model.xml", text))


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([("time >= 1", {"X": "Y", "Y": "X"})], [(1, 2), (2, 1), (2, 1)]),
        ([("1 < time", {"X": "7"})], [(1, 2), (1, 2), (7, 2)]),
        ([("time >= 0", {"X": "7"}, True, False, True)], [(7, 2)] * 3),
        ([("time >= 0", {"X": "7"}, True, True, True)], [(1, 2)] * 3),
        ([("X > 5", {"Y": "X + 1"}), ("time >= 1", {"X": "7"})], [(1, 2), (7, 8), (7, 8)]),
        (
            [("time >= 1", {"X": "7"}), ("time >= 1", {"Y": "X"}, True, False, True)],
            [(1, 2), (7, 1), (7, 1)],
        ),
        (
            [("time >= 1", {"X": "7"}), ("time >= 1", {"Y": "X"}, False, False, True)],
            [(1, 2), (7, 7), (7, 7)],
        ),
        (
            [("time >= 1", {"X": "7"}), ("time >= 1 && X < 5", {"Y": "0"}, True, False, False)],
            [(1, 2), (7, 2), (7, 2)],
        ),
        ([("time / 60 > 0.025", {"X": "7"})], [(1, 2), (1, 2), (7, 2)]),
        ([("(k - 2) * (time - 1) <= 1", {"X": "7"})], [(1, 2), (7, 2), (7, 2)]),
        ([("xor(time >= 0.5, X > 5)", {"Y": "Y + 1"})], [(1, 2), (1, 3), (1, 3)]),
        ([("time - k >= 0.25", {"k": "time", "X": "X + 1"})], [(1, 2), (5, 2), (9, 2)]),
    ],
)
def test_events_follow_the_sbml_rules(events, expected, sbml):
    model = sbml({"X": 1, "Y": 2}, [], {"k": 0}, events=events)
    paths = ms.simulate(model, times=[0, 1, 2], replicates=2)
    assert list(zip(paths["X"], paths["Y"], strict=True)) == expected * 2
    path = ms.simulate(model, times=[0, 1, 2], method="mean_field")
    assert list(zip(path["X"], path["Y"], strict=True)) == expected


def test_an_event_can_switch_a_rate(sbml):
    model = sbml({"X": 100}, DECAY, {"k": 0.1}, events=[("time >= 2", {"k": "1"})])
    alive = np.exp(-np.array([0.1, 0.2, 1.2]))
    assert_moments(
        by_replicate(ms.simulate(model, times=[1, 2, 3], replicates=20_000, seed=1), "X"),
        100 * alive,
        100 * alive * (1 - alive),
    )
    path = ms.simulate(model, times=[1, 2, 3], method="mean_field")
    np.testing.assert_allclose(path["X"], 100 * alive, rtol=1e-7)
    for ask in (ms.stationary, ms.phase_portrait):
        with pytest.raises(ms.InputError, match=r"has events.*'ssa'"):
            ask(model)


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([("time >= 1", {"X": "2.5"})], "event gave X = 2.5"),
        ([("X == 1", {"X": "2"}), ("X == 2", {"X": "1"})], "without end"),
    ],
)
def test_faulty_events(events, message, sbml):
    with pytest.raises(ms.InputError, match=message):
        ms.simulate(sbml({"X": 1}, [], events=events), times=[5])


@pytest.mark.parametrize("name", BUILT_IN)
def test_an_export_is_valid_and_reads_back(name, tmp_path):
    path = tmp_path / "export.xml"
    ms.save_model(name, path, size=24)
    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    original, copy = (ms.stationary(*args, quasi=True) for args in ((name, 24), (path,)))
    assert list(copy.columns) == list(original.columns)
    np.testing.assert_allclose(copy, original, atol=1e-12)


@pytest.mark.parametrize("name", ["ternary", "herding", "guarded"])
def test_roadrunner_simulates_an_export_to_the_same_statistics(name, make, tmp_path):
    roadrunner = pytest.importorskip("roadrunner")
    guarded = make("X1, β", "{reaction: 2 X1 -> β, rate: 3}", "β -> 2 X1 @ 0.1")
    model, path = guarded if name == "guarded" else name, tmp_path / "export.xml"
    ms.save_model(model, path, size=30)
    runner = roadrunner.RoadRunner(str(path))
    runner.setIntegrator("gillespie")
    runner.integrator.seed, runner.integrator.variable_step_size = 1, False
    theirs = []
    for _ in range(3000):
        runner.reset()
        theirs.append(runner.simulate(0, 8, 5, ["X1"])[1:, 0])
    ours = by_replicate(ms.simulate(model, 30, [2, 4, 6, 8], replicates=300_000, seed=1), "X1")
    assert_moments(theirs, ours.mean(axis=0), ours.var(axis=0))
