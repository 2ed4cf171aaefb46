"""Published files against libRoadRunner. Set MESOSCOPIC_ALL_SBML=1 to try every file at hand."""

import os

import libsbml
import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.model.system import prepare
from support import SHARED, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TIMES = np.linspace(0, 100, 42)[:-1]  # no round numbers, at which a file's events tend to fire
SIZE = 1234.5
AGREEMENT = 1e-5  # of each species' peak
# Net rates, events, fractional stoichiometry, jumps in rates, time, and amounts near 1e-22.
QUICK = ["0074", "0101", "0145", "0316", "0722", "ch07-mm-det", "ch06-lv"]
REFUSED = {"BIOMD0000000775": "the function 'rateOf.*has no formula"}


def published(quick):
    if not os.environ.get("MESOSCOPIC_ALL_SBML"):
        return quick
    return sorted(path.stem for path in SHARED.glob("sbml/*/*.xml"))


def loaded(name):
    path = next(shared_file("sbml").glob(f"*/*{name}.xml"))
    if name in REFUSED:
        with pytest.raises(ms.InputError, match=REFUSED[name]) as caught:
            ms.load_model(path)
        pytest.xfail(str(caught.value))
    return path, ms.load_model(path)


def roadrunner_amounts(path, species, smallest):
    document = libsbml.readSBMLFromFile(str(path))
    for event in document.getModel().getListOfEvents():
        # libRoadRunner steps over the one instant at which `time == T` holds.
        trigger = event.getTrigger().getMath()
        if libsbml.formulaToL3String(trigger).startswith("time == "):
            trigger.setType(libsbml.AST_RELATIONAL_GEQ)
    runner = pytest.importorskip("roadrunner").RoadRunner(libsbml.writeSBMLToString(document))
    runner.integrator.relative_tolerance = 1e-11
    runner.integrator.maximum_num_steps = 100_000
    runner.integrator.maximum_time_step = 0.01  # or it steps over short pulses

    def solve(tolerance):
        runner.resetAll()
        runner.integrator.absolute_tolerance = tolerance * smallest
        return np.array(runner.simulate(times=list(TIMES), selections=list(species)))

    try:
        return solve(1e-14)
    except RuntimeError:  # too tight for it to cross a jump in a rate
        return solve(1e-8)


@pytest.mark.parametrize("name", published(QUICK))
def test_the_mean_field_agrees_with_roadrunner(name, record_property):
    path, model = loaded(name)
    size = SIZE if model.units else None
    ours = ms.simulate(model, size, TIMES, "mean_field")[list(model.species)].to_numpy()
    ours = ours / (size or 1)
    theirs = roadrunner_amounts(path, model.species, min(np.abs(ours).max(), 1) or 1)
    peaks = np.maximum(np.abs(theirs).max(axis=0), 1e-12 * np.abs(theirs).max())
    worst = (np.abs(ours - theirs) / (peaks + 1e-300)).max()
    record_property("gap", float(worst))
    assert worst <= AGREEMENT


@pytest.mark.parametrize("name", published(QUICK[-2:]))
def test_the_ssa_runs_or_names_the_cause(name):
    """From a thousand of the commonest species, for 10 time units or some 100,000 events."""
    _, model = loaded(name)
    size = 1000 / (prepare(model, None).amounts.max() or 1) if model.units else None
    system = prepare(model, size)
    end = 1e5 / max(
        np.abs(np.nan_to_num(system.reaction_rates(system.initial), posinf=0)).sum(), 1e4
    )
    try:
        paths = ms.simulate(model, size, [0, end], seed=1)
    except ms.InputError as error:
        assert any(f"reaction {reaction}" in str(error) for reaction in model.reactions)
        pytest.xfail(str(error))
    assert (paths[list(model.species)] >= 0).all(axis=None)
