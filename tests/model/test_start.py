"""Where a model starts when `initial` names only some of its species."""

import warnings

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from mesoscopic.errors import InputError
from mesoscopic.model.system import prepare
from support import run_scans

SIR = "S, I, R", "S + I -> 2 I @ 2", "I -> R @ 1"
PAIRS = "A1, B1, A2, B2", "A1 <-> B1 @ 1, 1", "A2 <-> B2 @ 1, 1"
HOSTS = "S, I, W", "S + W -> I + W @ 2", "I -> S @ 1", "I -> I + W @ 1", "W -> 0 @ 1"
GENE = "Off, On, X", "Off <-> On @ 1, 1", "On -> On + X @ 5", "X -> 0 @ 1"
ENZYME = "E, S, C, P", "E + S <-> C @ 1, 1", "C -> E + P @ 1"
ZEALOTS = "A, B, Z", "A + B -> 2 A @ 1", "B + Z -> A + Z @ 1"
EXCHANGE = "A, B, C, D", "A + B <-> C + D @ 1, 1"
ONE_CASE, TWO_AND_EIGHT = "{S: N - 1, I: 1, R: 0}", "{A1: 2, B1: 8, A2: 2, B2: 8}"


def start_of(model, size, initial, method="mean_field", **more):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = ms.simulate(model, size, [0], method, initial=initial, **more)
    said = [message for message in path.attrs["warnings"] if "`initial`" in message]
    return path[list(ms.load_model(model).species)].iloc[0].tolist(), said


@pytest.mark.parametrize(
    ("reactions", "own", "size", "given", "expected"),
    [
        (SIR, ONE_CASE, 100, {"I": 1}, [99, 1, 0]),
        (SIR, ONE_CASE, 100, {"I": 5}, [95, 5, 0]),
        (SIR, ONE_CASE, 100, {"I": 0}, [100, 0, 0]),
        (SIR, ONE_CASE, 100, {"R": 60}, [39, 1, 60]),
        (SIR, ONE_CASE, 100, {"R": 100}, [0, 0, 100]),
        (SIR, "{S: 99, I: 1, R: 0}", 100, {"I": 5}, [95, 5, 0]),
        (SIR, "{S: 99, I: 1, R: 0}", 200, {"S": 195, "I": 5}, [195, 5, 0]),
        (SIR, "{S: N - 10, I: 10, R: 0}", 5, {"I": 1}, [4, 1, 0]),
        (SIR, None, 100, {"I": 10}, [45, 10, 45]),
        (PAIRS, TWO_AND_EIGHT, 20, {"A1": 8}, [8, 2, 2, 8]),
        (PAIRS, TWO_AND_EIGHT, 20, {"A1": 8, "B2": 0}, [8, 2, 10, 0]),
        (PAIRS, None, 20, {"A1": 8, "B1": 8}, [8, 8, 2, 2]),
        (ZEALOTS, "{Z: 10}", 100, {"Z": 20}, [40, 40, 20]),
        (ZEALOTS, "{A: 45, B: 45, Z: 10}", 100, {"A": 20}, [20, 70, 10]),
        (HOSTS, "{S: N - 1, I: 1, W: 7}", 100, {"I": 5}, [95, 5, 7]),
        (HOSTS, "{S: N - 1, I: 1, W: 7}", 100, {"W": 0}, [99, 1, 0]),
        (GENE, "{Off: 1}", None, {"X": 9}, [1, 0, 9]),
        (GENE, "{Off: 1}", None, {"Off": 2}, [2, 0, 0]),
        (ENZYME, "{E: 10, S: N}", 100, {"S": 50}, [10, 50, 0, 0]),
    ],
)
def test_a_clear_start_is_silent(reactions, own, size, given, expected, make):
    model = make(*reactions, **({"initial": own} if own else {}))
    assert start_of(model, size, given) == (expected, [])


@pytest.mark.parametrize(
    ("reactions", "own", "size", "given", "expected"),
    [
        (SIR, ONE_CASE, 100, {"S": 90}, [90, 10, 0]),
        (SIR, "{S: 60, I: 10, R: 30}", 100, {"I": 20}, [50, 20, 30]),
        (SIR, "{S: 99, I: 1, R: 0}", 200, {"I": 5}, [195, 5, 0]),
        (PAIRS, TWO_AND_EIGHT, 20, {"A1": 12}, [12, 3, 2, 3]),
        (PAIRS, None, 20, {"A1": 8}, [8, 2, 5, 5]),
        (EXCHANGE, "{A: 10, B: 10, C: 0, D: 0}", 20, {"A": 6}, [6, 6, 4, 4]),
        (GENE, "{Off: 1}", None, {"On": 1}, [1, 1, 0]),
    ],
)
def test_an_ambiguous_start_is_given_in_a_warning(reactions, own, size, given, expected, make):
    model = make(*reactions, **({"initial": own} if own else {}))
    start, [warning] = start_of(model, size, given)
    whole = dict(zip(model.species, expected, strict=True))
    assert start == expected
    assert ", ".join(f"{name} = {count}" for name, count in whole.items()) in warning
    assert start_of(model, size, whole) == (expected, [])


def test_sbml_amounts_stay_and_the_advice_keeps_the_total(make, tmp_path):
    ms.save_model(make(*PAIRS, initial=TWO_AND_EIGHT), path := tmp_path / "pairs.xml")
    start, [warning] = start_of(path, None, {"A1": 8})
    assert start == [8, 8, 2, 8] and "give B1 = 2" in warning
    assert start_of(path, None, {"A1": 8, "B1": 2}) == ([8, 2, 2, 8], [])
    assert start_of(path, None, {"A1": 8, "B1": 8}) == ([8, 8, 2, 8], [])


@pytest.mark.parametrize("size", [20, 21, 22, 23])
@pytest.mark.parametrize("own", [None, "{A1: N/4, B1: N/4, A2: N/3, B2: N/6}", "{A1: 3}"])
@pytest.mark.parametrize("opening", [[], ["B2 -> 0 @ 1"]])
def test_restating_the_files_counts_changes_nothing(opening, own, size, make):
    model = make(*PAIRS, *opening, **({"initial": own} if own else {}))
    counts = prepare(model, size).initial.tolist()
    for chosen in np.ndindex(2, 2, 2, 2):
        given = {x: n for x, n, is_in in zip(model.species, counts, chosen, strict=True) if is_in}
        system = prepare(model, size, given)
        assert system.initial.tolist() == counts and not system.start_warnings


def test_any_named_counts_that_fit_give_a_group_of_that_size(make):
    rng = np.random.default_rng(1)
    for reactions in (PAIRS, EXCHANGE, ("A, B, C, D", "2 A -> B + C @ 1", "3 D -> 2 A + C @ 1")):
        for own in rng.multinomial(30, rng.dirichlet(np.ones(4)), 4):
            names = reactions[0].split(", ")
            model = make(*reactions, initial=dict(zip(names, own.tolist(), strict=True)))
            for wanted in rng.multinomial(30, rng.dirichlet(np.ones(4), 20)):
                chosen = rng.permutation(4)[: rng.integers(1, 4)]
                start = prepare(model, 30, {names[i]: int(wanted[i]) for i in chosen}).initial
                assert start.sum() == 30 and start.min() >= 0
                assert (start[chosen] == wanted[chosen]).all()


def test_the_formulas_of_a_start_leave_out_what_makes_up_the_group(make):
    assert prepare(make(*SIR, initial=ONE_CASE), 100, {"I": 5}).formulas == {"I": 5, "R": 0}
    pairs = prepare(make(*PAIRS), 20, {"A1": 8})
    assert pairs.formulas == {"A1": 8, "B1": 2, "A2": 5, "B2": 5}


def test_counts_past_the_size_are_refused(make):
    with pytest.raises(InputError, match="add up to 101"):
        prepare(make(*SIR, initial=ONE_CASE), 100, {"I": 101})


def test_a_list_of_nodes_leaves_the_other_counts(make):
    model = make(*SIR, initial=ONE_CASE)
    assert start_of(model, 100, {"I": [7]}, "ssa", network="ring", seed=1) == ([99, 1, 0], [])
    start, said = start_of(model, 100, {"S": range(90)}, "ssa", network="ring", seed=1)
    assert start == [90, 10, 0] and said


def test_a_scan_gives_the_start_at_each_point(write, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scan = "{model: sir, grid: {N: [12, 14]}, initial: {S: 9}, residence: {until: I <= 0}}"
    run_scans(write("config.yaml", f"chapter: false\nscans:\n  one: {scan}"))
    notes = ms.read_table("results/scans/one/summary.parquet").groupby("N")["note"].first()
    assert "S = 9, I = 5, R = 0" in capsys.readouterr().err
    assert "S = 9, I = 3, R = 0" in notes[12] and "S = 9, I = 5, R = 0" in notes[14]


def test_a_fit_gives_the_start(make):
    model = make("S, I, R", "S + I -> 2 I @ b", "I -> R @ 1", parameters="{b: 2}", initial=ONE_CASE)
    series = pd.DataFrame({"time": [0.3, 0.6, 0.9], "I": [3, 4, 2]})
    with pytest.warns(Warning, match="S = 5, I = 3, R = 0"):
        ms.fit(model, series, size=8, free=["b"], initial={"S": 5})
