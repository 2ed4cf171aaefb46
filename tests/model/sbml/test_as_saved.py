"""Typography and optional packages, as editors and other programs leave them."""

import mesoscopic as ms
import pytest
from sbml_builder import build

LEVEL_3 = "http://www.sbml.org/sbml/level3/version1"
GENES = '<p:listOfGeneProducts><p:geneProduct p:id="g" p:label="g"/></p:listOfGeneProducts>'


@pytest.fixture
def edited(tmp_path):
    def load(changes, encoding="utf-8"):
        path = build(tmp_path / "model.xml", {"X": 5}, [({}, {"X": 1}, "k + 3.5")], {"k": -1})
        text = path.read_text("utf-8")
        for old, new in changes.items():
            assert old in text
            text = text.replace(old, new)
        path.write_text(text, encoding)
        return ms.load_model(path)

    return load


def rate(model):
    return pytest.approx(ms.simulate(model, times=[1], method="mean_field")["X"].item() - 5)


def package(name, required, content=""):
    mark = f'xmlns:p="{LEVEL_3}/{name}/version{1 + (name == "fbc")}" p:required="{required}"'
    return {"<sbml ": f"<sbml {mark} ", "</model>": f"{content}</model>"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "changes",
    [
        {'id="X"': 'id="X" name="the “free” form"'},
        {'id="X"': "id='X' name='5’ end'"},
        {"<listOfSpecies>": "<!-- –– species −− –><listOfSpecies> --><listOfSpecies>"},
        {'id="X"': "id=“X”"},
        {'value="-1"': 'value="−1"'},
        {"<ci> k </ci>": "<ci>\u00a0k\u00a0</ci>"},
        {"<cn> 3.5 </cn>": "<cn> 4.5 </cn><cn> −1 </cn>"},
        {"<cn> 3.5 </cn>": '<cn type="e-notation"> 35 <sep/> −1 </cn>'},
        {"<cn> 3.5 </cn>": "<cn>\u00a03.5 </cn>"},
    ],
)
def test_typography(changes, encoding, edited):
    assert rate(edited(changes, encoding)) == 2.5


def test_a_fault_is_not_blamed_on_sound_typography(edited):
    with pytest.raises(ms.InputError, match="unknown name 'j'"):
        edited({'id="X"': 'id="X" name="“free”"', "<ci> k </ci>": "<ci> j </ci>"})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["fbc", "comp", "distrib", "req", "unheard"])
def test_an_optional_package_that_is_only_declared(name, edited):
    assert rate(edited(package(name, "false"))) == 2.5


@pytest.mark.parametrize("name", ["fbc", "unheard"])
def test_an_optional_package_in_use_is_named(name, edited):
    with pytest.warns(UserWarning, match=f"without what its package '{name}' adds"):
        assert rate(edited(package(name, "false", GENES))) == 2.5


@pytest.mark.parametrize(
    ("name", "required", "content"),
    [("unheard", "true", ""), ("comp", "false", "<p:listOfSubmodels/>")],
)
def test_a_package_that_may_change_the_mathematics(name, required, content, edited):
    with pytest.raises(ms.InputError, match=f"package '{name}' is not supported"):
        edited(package(name, required, content))
