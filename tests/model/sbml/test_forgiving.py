import math as maths
import re

import libsbml
import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.model.system import prepare
from sbml_builder import build, fill, math

DECAY = [({"X": 1}, {}, "k * X")]


def rate_of(model, state=(4,), time=0.0):
    return prepare(model, None).reaction_rates(state, time).item()


@pytest.fixture
def spoilt(tmp_path):
    def load(pattern, replacement):
        events = [("time > 1", {"X": "0"})]
        path = build(tmp_path / "model.xml", {"X": 5}, DECAY, {"k": 3}, events=events)
        text, changes = re.subn(pattern, replacement, path.read_text())
        assert changes
        path.write_text(text)
        return ms.load_model(path)

    return load


@pytest.mark.parametrize(
    ("pattern", "replacement", "named"),
    [
        (r' \w+="(true|false)"', "", "constant.*fast.*persistent"),
        (' stoichiometry="1"', "", "stoichiometries"),
        ("</listOfReactants>", r"\g<0><listOfProducts/>", "empty lists"),
        ("<listOfCompartments>", r"<notes/><notes/>\g<0>", "notes"),
        ('<species id="X"', r'\g<0> sboTerm="247"', "SBO"),
    ],
)
def test_what_leaves_the_meaning_clear_gets_one_warning(pattern, replacement, named, spoilt):
    with pytest.warns(UserWarning, match=named) as caught:
        model = spoilt(pattern, replacement)
    assert len(caught) == 1
    assert rate_of(model) == 12 and model.reactions[0].change == {"X": -1}


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [("stoichiometry=", "stochiometry="), (' species="X"', ""), ('fast="false"', 'fast="yes"')],
)
def test_what_may_change_the_meaning_is_refused(pattern, replacement, spoilt):
    with pytest.raises(ms.InputError, match=r"line \d+"):
        spoilt(pattern, replacement)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("factorial(X) + factorial(X - 4) + factorial(3)", 31),
        ("factorial(25 * X)", float(maths.factorial(100))),
        ("piecewise(1, xor(X > 1, X > 2, X > 3), 2) + piecewise(10, xor(X > 1, X > 2), 20)", 21),
        ("piecewise(1, implies(X > 1, X > 5), 2)", 2),
        ("10 + quotient(-7, X) + rem(-7, X)", 6),
        ("sec(X) + 2 * csc(X) + 9 * cot(X)", (1 / np.cos(4) + 2 / np.sin(4) + 9 / np.tan(4))),
        ("sech(X) + 2 * csch(X) + 3 * coth(X)", 1 / np.cosh(4) + 2 / np.sinh(4) + 3 / np.tanh(4)),
        ("arcsec(X) + 2 * arccsc(X) + arccot(X)", np.pi / 2 + np.arcsin(0.25) + np.arctan(0.25)),
        ("arccosh(X) - arcsinh(-X)", np.arccosh(4) + np.arcsinh(4)),
        ("arctanh(1 / X) + arccoth(X)", 2 * np.arctanh(0.25)),
        ("arcsech(1 / X) + arccsch(X)", np.arccosh(4) + np.arcsinh(0.25)),
    ],
)
def test_mathml_functions(formula, expected, sbml):
    model = sbml({"X": 4}, [({}, {"X": 1}, formula)], level=(3, 2))
    assert rate_of(model) == pytest.approx(expected, rel=1e-11)


def test_level_1(tmp_path):
    document = libsbml.readSBML(
        str(build(tmp_path / "new.xml", {"X": 5}, DECAY, {"k": 3}, level=(2, 1)))
    )
    assert document.setLevelAndVersion(1, 2, False)
    libsbml.writeSBMLToFile(document, str(tmp_path / "old.xml"))
    assert rate_of(ms.load_model(tmp_path / "old.xml")) == 12


def test_parameters_with_no_value_that_nothing_uses(sbml):
    def edit(model):
        fill(model.createParameter(), Id="unset", Constant=True)
        fill(model.getReaction(0).getKineticLaw().createLocalParameter(), Id="spare")

    assert rate_of(sbml({"X": 5}, DECAY, {"k": 3, "blank": np.nan}, edit=edit)) == 12


def test_names_that_the_results_use_are_changed(sbml):
    def edit(model):
        clock = math("time")
        fill(model.createAssignmentRule(), Variable="time", Math=clock)
        model.getReaction(0).getKineticLaw().getMath().getChild(0).setName("time")

    reactions = [({"probability": 1}, {}, "k * probability")]
    with pytest.warns(UserWarning, match="'time_'.*'probability_'"):
        model = sbml({"probability": 5}, reactions, {"time": 0}, edit=edit)
    assert (model.species, list(model.observables)) == (("probability_",), ["time_"])
    assert rate_of(model, time=2.5) == 10


def test_a_function_with_no_formula_is_named(sbml):
    def edit(model):
        fill(model.createFunctionDefinition(), Id="slope", Math=math("lambda(x, NaN)"))

    with pytest.raises(ms.InputError, match=r"'r0'.*'slope' has no formula"):
        sbml({"X": 5}, [({"X": 1}, {}, "slope(X)")], edit=edit)


def test_an_initial_assignment_from_a_rate(sbml):
    def edit(model):
        fill(model.createInitialAssignment(), Symbol="Y", Math=math("2 * r0"))

    assert prepare(sbml({"X": 5, "Y": 0}, DECAY, {"k": 3}, edit=edit), None).initial[1] == 30


@pytest.mark.parametrize(
    ("reactions", "events", "cause"),
    [
        ([({"X": 0.5}, {}, "X")], [], "r0.*fractional stoichiometry"),
        ([], [("sin(time) > 0", {"X": "1"})], "event 1.*function of time"),
    ],
)
def test_what_only_the_mean_field_can_follow(reactions, events, cause, sbml):
    with pytest.raises(ms.InputError, match=f"{cause}.*'mean_field'"):
        ms.simulate(sbml({"X": 5}, reactions, events=events), times=[1])
