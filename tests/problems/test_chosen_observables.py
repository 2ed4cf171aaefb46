"""`stationary(..., observables=)`, and requests too large to list."""

import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic import limits
from scipy import stats
from support import sigmas


def choices(make, count):
    pairs = [(i, j) for i in range(count) for j in range(count) if i != j]
    species = ", ".join(f"X{i}" for i in range(count))
    return make(species, *(f"X{i} -> X{j} @ 1" for i, j in pairs), observables="{m: X0 / N}")


@pytest.mark.parametrize("names", [["A"], ["B", "A"], "A"])
def test_the_table_is_the_whole_one_summed(names):
    found = ms.stationary("honeybee", 12, observables=names)
    expected = ms.stationary("honeybee", 12).groupby(list(names))["probability"].sum()
    assert list(found) == [*names, "probability", "stderr"] and found["A"].dtype == np.int64
    assert found["probability"].tolist() == pytest.approx(expected.tolist())
    panel = ms.plot(found).axes[0]
    assert panel.get_xlabel() == names[0] and (panel.get_ylabel() == "A") == (len(names) == 2)


def test_the_disagreement_on_a_network_may_be_named():
    found = ms.stationary("ternary", 6, network="ring", observables=["disagreement"])
    whole = ms.stationary("ternary", 6, network="ring", record="disagreement")
    mean = whole["disagreement"] @ whole["probability"]
    assert found["disagreement"] @ found["probability"] == pytest.approx(mean)


@pytest.mark.parametrize(("given", "said"), [(["mm"], "mean 'm'"), ([], "must name"), (3, "must")])
def test_bad_names(given, said):
    with pytest.raises(ms.InputError, match=said):
        ms.stationary("ternary", 10, observables=given)


@pytest.mark.slow
def test_many_choices_are_told_to_name_an_observable_and_that_works(make, capsys):
    model = choices(make, 9)
    ms.stationary(model, 30, "ssa", seed=1, duration=60, validation=False)
    assert "--observables" in capsys.readouterr().err
    found = ms.stationary(model, 30, "ssa", observables=["m"], seed=1)
    assert "--observables" not in capsys.readouterr().err
    exact = stats.binom.pmf((found["m"] * 30).round(), 30, 1 / 9)
    assert (abs(found["probability"] - exact) <= 1.3 * sigmas(31) * found["stderr"] + 1e-5).all()


def test_a_long_cycle_is_refused_before_any_state_is_listed(make):
    names = [f"X{i}" for i in range(200)]
    cycle = make(", ".join(names), *(f"{names[i - 1]} -> {names[i]} @ 1" for i in range(200)))
    with pytest.raises(ms.InputError, match=r"199 free species are too many.*'ssa'"):
        ms.stationary(cycle, 1)


def test_no_machine_has_an_exabyte():
    limits.check_memory(2e8, "")
    with pytest.raises(ms.InputError, match=r"needs about 1e\+09 GB of memory.*Ask for less"):
        limits.check_memory(1e18, "Ask for less.")


@pytest.mark.parametrize(("name", "columns"), [("X[2]", ["X2"]), ("X[i]", ["X1", "X2", "X3"])])
def test_an_indexed_name_is_read_as_in_the_file(make, name, columns):
    found = ms.stationary(make('"X[1..3]"', "X[i] -> X[j] @ 1"), 6, observables=name)
    assert list(found) == [*columns, "probability", "stderr"]
    assert found["X2"] @ found["probability"] == pytest.approx(2)
