import codecs
import dataclasses
from contextlib import suppress

import mesoscopic as ms
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from mesoscopic.model.loading import BUILT_IN
from mesoscopic.model.system import prepare
from mesoscopic.model.yaml.content import Content, content_of
from mesoscopic.model.yaml.document import Document
from mesoscopic.model.yaml.models import ModelFile

TEXT = """\
# A café's customers
species: [X1, X2]
parameters: {s: 1e-3, µ: 1/250}
reactions:
  - X1 -> X2 @ s
  - 2 X2 + X1 -> 3 X2 @ µ
observables:
  m: (X1 - X2) / N
"""
SAVED_AS = {
    "marked UTF-8": codecs.BOM_UTF8 + TEXT.encode(),
    "UTF-16": TEXT.encode("utf-16"),
    "unmarked UTF-16": TEXT.encode("utf-16-be"),
    "Windows-1252": TEXT.encode("cp1252"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "stray space": TEXT.replace("\n", " \t\n\n")
    .replace(": ", ":\t")
    .replace(" @", "\u00a0@")
    .encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(form, write):
    path = write("model.yaml", TEXT)
    expected = ms.load_model(path)
    path.write_bytes(SAVED_AS[form])
    assert ms.load_model(path) == expected
    assert expected.parameters == {"s": 0.001, "µ": 0.004}


@pytest.mark.parametrize("text", ["X + X -> Y", "2X → Y", "2*X --> Y", "2 * X->Y"])
def test_spellings_of_one_reaction(text, make):
    assert make("X, Y", f"{text} @ 3").reactions == make("X, Y", "2 X -> Y @ 3").reactions


def test_a_reversible_reaction_is_two(make):
    assert (
        make("A, B", "A <-> B @ 1, max(2, 1)").reactions
        == make("A, B", "A -> B @ 1", "B -> A @ max(2, 1)").reactions
    )


@pytest.mark.parametrize(
    ("convention", "rate"),
    [("proportions", 3 * 7**2 * 4 / 100), ("combinatorial", 3 * 21 * 4 / 100)],
)
def test_mass_action(convention, rate, make):
    system = prepare(make("X, Y", "2 X + Y -> 0 @ 3", "0 -> X @ 2", mass_action=convention), 10)
    assert system.reaction_rates([7, 4]) == pytest.approx([rate, 20])


def test_awkward_names_are_ordinary(make):
    plain = make(
        "A, B, C, D",
        "A + B -> 2 B @ p",
        "B -> C @ q",
        "C -> D @ r",
        "D -> A @ u",
        parameters="{p: 3, q: 1, r: 2, u: 4}",
    )
    awkward = make(
        "S, I, Sa, NO",
        *("S + I -> 2 I @ lambda", "I -> Sa @ β", "Sa -> NO @ on", "NO -> S @ E"),
        parameters="{lambda: 3, β: 1, on: 2, E: 4}",
    )
    one, other = (ms.simulate(model, 40, [1, 2], seed=1) for model in (plain, awkward))
    assert list(other.columns) == ["replicate", "time", "S", "I", "Sa", "NO"]
    assert (one.to_numpy() == other.to_numpy()).all()
    assert {str(s) for s in ms.derive(awkward).drift.free_symbols} >= {"lambda", "β", "on", "E"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("observables", "observabels", r"line 7.*unknown key.*Did you mean 'observables'"),
        ("observables:", "species: [Y]\nobservables:", r"line 7.*'species' appears twice"),
        ("@ s", "@ ss", r"line 5.*unknown name 'ss'.*Did you mean 's'"),
        ("X1 -> X2", "X1 -> X3", r"line 5.*unknown species 'X3'"),
        ("X1 -> X2", "X1 <-> X2", "needs two rates"),
        ("X1 -> X2", "1.5 X1 -> X2", "whole number"),
        ("@ s", "", "needs one rate"),
        ("@ s", "@ 0,5", "point in decimals"),
        ("@ s", "@ s * X1", "uses the species X1"),
        ("@ s", "@ s * sin(t)", "depends on time"),
        ("  m:", "  time:", "collide with a column"),
        ("  m:", "  s:", "defined twice"),
        ("{s:", "{N: 3, s:", "N is the system size"),
        ("1e-3", "fast", r"line 3.*expected a number"),
        ("1e-3", "0,001", "decimals with a point"),
        ("[X1, X2]", "[X1, X2", "not valid YAML"),
        ("species", "format: 2\nspecies", "format 2.*Upgrade"),
        ("species", "initial: {X1: 24.5}\nspecies", "whole number"),
        ("[X1, X2]", "[" * 2000, "limit of 50"),
        ("[X1, X2]", "&a [*a]", "limit of 50"),
        ("[X1, X2]", "!!python/object/apply:os.getcwd []", "at least 1 item"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_name_the_file_the_place_and_the_cause(old, new, message, write):
    with pytest.raises(ms.InputError, match=f"model.yaml.*{message}"):
        ms.load_model(write("model.yaml", TEXT.replace(old, new, 1)))


def test_definitions_cannot_swell_without_bound(write):
    aliases = "\n".join(f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]" for i in range(12))
    doubling = "".join(f"  m{i + 1}: m{i or ''} * m{i or ''} + 1\n" for i in range(60))
    for text in (f"a0: &a0 [x]\n{aliases}", TEXT + doubling):
        with pytest.raises(ms.InputError, match="past the limit"):
            ms.load_model(write("model.yaml", text))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(st.integers(0, len(TEXT)), st.integers(0, 8), st.text(":-[]{},@>*&!\n 0X~'", max_size=4))
def test_a_mangled_file_loads_or_is_refused(write, start, length, inserted):
    try:
        model = ms.load_model(write("model.yaml", TEXT[:start] + inserted + TEXT[start + length :]))
    except ms.InputError as error:
        assert "model.yaml" in str(error)
    else:
        assert prepare(model, 10).initial.sum() == 10


@pytest.mark.parametrize("key", ModelFile.model_fields)
def test_the_reader_accepts_what_the_schema_describes(key):
    def accepts(check, value):
        data = {"species": ["A"], "reactions": ["A -> 0 @ 1"], key: value}
        with suppress(ms.InputError):
            return bool(check(Document(data, {(): ("model.yaml", None)})))
        return False

    assert [field.name for field in dataclasses.fields(Content)] == list(ModelFile.model_fields)
    laws = [{"rate": "1"}, *({"reaction": "A", "rate": rate} for rate in ("1", ["1"], None, {}))]
    pairs = [{"a": value} for value in ("1", "b", None, ["1"])]
    for value in ["1", "2", "combinatorial", [], ["A"], [None], *pairs, *([law] for law in laws)]:
        described = accepts(lambda document: document.validated(ModelFile), value)
        assert accepts(content_of, value) == described, value


@pytest.mark.parametrize("name", BUILT_IN)
def test_write_then_read(name, tmp_path):
    ms.save_model(name, tmp_path / "copy.yaml")
    assert ms.load_model(tmp_path / "copy.yaml") == ms.load_model(name)


def test_unknown_model_or_parameter():
    with pytest.raises(ms.InputError, match="Did you mean 'ternary'"):
        ms.load_model("ternery")
    with pytest.raises(ms.InputError, match="Did you mean 'h'"):
        ms.load_model("ternary").with_parameters({"hh": 1})


@pytest.mark.parametrize(
    ("size", "initial", "counts"),
    [
        (51, None, [26, 25]),
        ("1e3", None, [500, 500]),
        (50.0, {"X1": 24.999999999999996}, [25, 25]),
        (52, {"X1": "N/5", "X2": "4*N/5"}, [10, 42]),
        (np.int64(9), {"X2": 9}, [0, 9]),
    ],
)
def test_initial_counts(size, initial, counts):
    assert prepare(ms.load_model("pairwise"), size, initial).initial.tolist() == counts


@pytest.mark.parametrize(
    ("size", "initial"),
    [
        (50, {"X1": 24.5}),
        (50, {"X1": -1}),
        (50, {"X1": 30, "X2": 30}),
        (50, {"X": 1}),
        (0, None),
        (2.5, None),
        (None, None),
        (True, None),
    ],
)
def test_impossible_starts(size, initial):
    with pytest.raises(ms.InputError):
        prepare(ms.load_model("pairwise"), size, initial)
