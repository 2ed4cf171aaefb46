import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.model.system import prepare
from sbml_builder import define_unit, fill, math
from scipy import stats
from support import distance, shared_file

TURNOVER = [({}, {"X": 1}, "cell * 0.25"), ({"X": 1}, {}, "cell * X")]
DISSOLVED = {"InitialConcentration": 0.15, "HasOnlySubstanceUnits": False}


def in_nanomoles(model):
    define_unit(model, "substance", "mole", -9)
    model.setSubstanceUnits("substance")


@pytest.mark.parametrize("level", [(2, 4), (3, 1)])
@pytest.mark.parametrize(("volume", "size"), [(2, 41.5), (1e-22, 6.022e23)])
def test_size_is_the_molecules_in_one_unit(volume, size, level, sbml):
    model = sbml({"X": DISSOLVED}, TURNOVER, volume=volume, level=level)
    law = ms.stationary(model, size)
    assert distance(law["probability"], stats.poisson.pmf(law["X"], 0.25 * volume * size)) < 1e-9
    assert law.attrs["initial"] == {"X": round(0.15 * volume * size)}
    with pytest.raises(ms.InputError, match="needs a size, since X starts at"):
        ms.stationary(model)


def test_the_limit_is_on_the_counts(sbml):
    with pytest.raises(ms.InputError, match=r"count of X, 9e\+22, is past.*smaller size"):
        ms.stationary(sbml({"X": DISSOLVED}, TURNOVER), 6e23)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"level": (2, 4)}, r"in moles.*size=6.022e\+23"),
        ({"level": (2, 4), "edit": in_nanomoles}, r"in nanomoles.*size=6.022e\+14"),
        ({"edit": in_nanomoles}, r"in nanomoles.*size=6.022e\+14"),
    ],
)
def test_moles_with_no_size_run_with_a_warning(options, expected, sbml):
    with pytest.warns(ms.ResultWarning, match=expected):
        law = ms.stationary(sbml({"X": 3}, TURNOVER, **options))
    assert distance(law["probability"], stats.poisson.pmf(law["X"], 0.25)) < 1e-9


def test_items_are_counts_unless_they_are_fractions(sbml):
    def in_items(model):
        model.setSubstanceUnits("item")

    with pytest.warns(ms.ResultWarning, match="no effect"):
        law = ms.stationary(sbml({"X": 3}, TURNOVER, edit=in_items), 100)
    assert law.attrs["initial"] == {"X": 3}
    assert prepare(sbml({"X": 0.3}, TURNOVER, edit=in_items), 100).initial == [30]


def test_species_with_different_units(sbml):
    def edit(model):
        in_nanomoles(model)
        define_unit(model, "umol", "mole", -6)

    species = {
        "G": {"InitialAmount": 1, "SubstanceUnits": "item"},
        "P": 0.5,
        "M": {"InitialAmount": 0.25, "SubstanceUnits": "umol"},
    }
    apart = [({"G": 1}, {}, "G * P"), ({}, {"P": 1}, "3 * G"), ({"M": 1}, {}, "M * P")]
    system = prepare(sbml(species, apart, edit=edit), 100)
    assert system.initial.tolist() == [1, 50, 25_000]
    np.testing.assert_allclose(system.reaction_rates(system.initial), [0.5, 300, 12_500])
    assert not list(system.assumptions())
    system = prepare(sbml(species, [({"P": 1}, {"M": 1}, "P")], edit=edit), 100)
    assert system.initial.tolist() == [1, 50, 25]
    assert "P in nanomoles and M in micromoles" in next(system.assumptions())


def test_a_file_with_its_own_n_takes_a_size_too(sbml):
    model = sbml({"N": 0.5}, [({}, {"N": 1}, "0.4"), ({"N": 1}, {}, "N")])
    law = ms.stationary(model, 10)
    assert distance(law["probability"], stats.poisson.pmf(law["N"], 4)) < 1e-9


def test_events_rules_and_given_counts_follow_the_size(sbml):
    def edit(model):
        fill(model.createAssignmentRule(), Variable="twice", Math=math("2 * X"))
        fill(model.createAssignmentRule(), Variable="p", Math=math("2 * X"))

    events = [("time >= 1 && X < 0.3", {"X": "X + 0.337"})]
    model = sbml({"X": 0.5, "twice": 0}, [], {"p": 0}, events=events, edit=edit)
    paths = ms.simulate(model, 100, [0, 2], initial={"X": 20})
    np.testing.assert_allclose(paths[["X", "twice", "p"]], [[20, 40, 0.4], [54, 108, 1.08]])


def test_an_amount_that_rounds_to_nothing_is_reported(sbml):
    with pytest.warns(ms.ResultWarning, match="amount of X rounds to no molecules"):
        ms.stationary(sbml({"X": DISSOLVED}, TURNOVER), 2)
    with pytest.raises(ms.InputError, match=r"has rate inf.*X rounds to no molecules"):
        ms.transient(sbml({"X": DISSOLVED}, [({}, {"X": 1}, "1 / X")]), 2, [1])


@pytest.mark.parametrize("suffix", [".xml", ".yaml"])
def test_an_export_keeps_the_scaling(suffix, sbml, tmp_path):
    model, path = sbml({"X": DISSOLVED}, TURNOVER), tmp_path / f"copy{suffix}"
    ms.save_model(model, path, size=40 if suffix == ".xml" else None)
    np.testing.assert_allclose(ms.stationary(path, 40), ms.stationary(model, 40), atol=1e-12)


def test_a_derivation_is_in_the_files_amounts(sbml):
    (point,) = ms.derive(sbml({"X": DISSOLVED}, TURNOVER, volume=2), size=100).fixed_points
    assert point.proportions["X"] == pytest.approx(0.5)


def test_a_published_file_in_nanomoles():
    model = ms.load_model(shared_file("sbml/biomodels/BIOMD0000000010.xml"))
    assert [prepare(model, size).initial[0] for size in (None, 100)] == [90, 9000]
