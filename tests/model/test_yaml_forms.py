"""Valid YAML is read as the YAML library reads it, except that scalars stay text."""

import itertools

import mesoscopic as ms
import pytest
import yaml
from mesoscopic.errors import InputError
from mesoscopic.model.yaml.tree import read_tree

CONTENT = {
    "name": 'the “best”  model – Ann’s, "really"',
    "description": "two\n  indented\tlines",
    "species": ["A", "NO"],
    "reactions": [{"reaction": "A <-> NO", "rate": ["A", "max(NO, 0)"]}, "A -> NO @ 1"],
}
STYLES = itertools.product([2, 4, 8], [False, True], [None, '"', "'", "|"], [20, 80])


def as_text(data):
    if isinstance(data, dict):
        return {key: as_text(value) for key, value in data.items()}
    if isinstance(data, list):
        return [as_text(item) for item in data]
    return None if data is None else str(data)


@pytest.mark.parametrize(("indent", "flow", "quotes", "width"), list(STYLES))
def test_whatever_the_library_writes(indent, flow, quotes, width, tmp_path):
    style = {"default_flow_style": flow, "default_style": quotes, "allow_unicode": True}
    path = tmp_path / "model.yaml"
    path.write_text(yaml.safe_dump(CONTENT, indent=indent, width=width, **style), "utf-8")
    assert read_tree(path).data == CONTENT
    assert ms.load_model(path).name == CONTENT["name"]


@pytest.mark.parametrize(
    "text",
    [
        "a: &a {x: 1, y: 2}\nb: &b {y: 3, z: 4}\nc: {<<: [*a, *b]}\nd: {z: 5, <<: [*b, *a]}",
        "a: &a {x: 1}\nb: &b {<<: *a, y: 2}\nc: {<<: *b, x: 3}",
        "%YAML 1.1\n---\n? a\n:   -   b:   1\n        c:   2\n...\n",
        "a: 10_000\nb: NULL\nc: !!null ''\nd: '10_000'\ne: Ann’s  data – 2.csv",
    ],
)
def test_what_people_write(text, write):
    assert read_tree(write("file.yaml", text)).data == as_text(yaml.safe_load(text))


@pytest.mark.parametrize(
    "text",
    [
        "a: [“max(x, y)”, z]",
        "a:\n\u00a0\u00a0- max(x, y)\n\u00a0\u00a0- z",
        "a:\n– max(x, y)\n– z",
        "a:\t\n-   max(x, y)\t# tabs\n-   z",
    ],
)
def test_a_word_processors_syntax_is_forgiven(text, write):
    assert read_tree(write("file.yaml", text)).data == {"a": ["max(x, y)", "z"]}


def test_a_merge_of_something_else_is_refused(write):
    with pytest.raises(InputError, match="line 2: `<<` merges"):
        read_tree(write("file.yaml", "a: &a 1\nb: {<<: [*a]}"))
