"""YAML read as text with line numbers.

Every scalar stays a string. YAML's own guesses would make `NO` and `on` booleans, and `010` eight.
"""

import re
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from mesoscopic import limits
from mesoscopic.errors import FileError, located, quoted
from mesoscopic.files import decoded, plain

Keys = tuple[str | int, ...]
_Entries = dict[str, tuple[int, yaml.Node]]
"""The line and the value of each key of a mapping."""


@dataclass
class Tree:
    data: Any
    origins: dict[Keys, tuple[str, int | None]] = field(default_factory=dict)
    """The file and line of each value. The empty path holds the file itself."""

    def origin(self, keys: Keys) -> tuple[str, int | None]:
        while keys not in self.origins:
            keys = keys[:-1]
        return self.origins[keys]

    def place(self, keys: Keys) -> str:
        source, line = self.origin(keys)
        path = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)
        return ", ".join(filter(None, [source, f"line {line}" if line else "", path.lstrip(".")]))

    def at(self, *keys: str | int) -> AbstractContextManager[None]:
        return located(self.place(keys))


def read_tree(path: Path) -> Tree:
    text = decoded(path, limits.YAML_BYTES)
    tree = Tree(None, {(): (str(path), None)})
    try:
        root = _composed(text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise FileError(
            f"{path}, line {line}: this is not valid YAML ({error.problem}). Indent with spaces, "
            "close every bracket, and put text that holds : or , in quotes."
        ) from None
    except yaml.YAMLError:
        raise FileError(f"{path}: the file holds control characters. Save it as text.") from None
    except RecursionError:
        raise FileError(f"{path}: nesting is past the limit of {limits.NESTING} levels.") from None
    if root is None:
        raise FileError(f"{path}: the file is empty. `mesoscopic init DIR` writes an example.")
    tree.data = _convert(root, (), tree)
    return tree


def _composed(text: str) -> yaml.Node | None:
    """Valid YAML is read as it stands. Anything else gets the benefit of the doubt."""
    with suppress(yaml.YAMLError):
        if not _has_typeset_syntax(text):
            return yaml.compose(text, yaml.BaseLoader)
    # YAML forbids tabs as indentation, but elsewhere they are only stray space.
    lines = [line.rstrip() for line in plain(text).split("\n")]
    with suppress(yaml.YAMLError):
        spaced = (re.sub(r"(?<=\S) *\t\s*", " ", line) for line in lines)
        return yaml.compose("\n".join(spaced), yaml.BaseLoader)
    closed_up = (re.sub(r"(?<=\S)[ \t]+", " ", line) for line in lines)
    return yaml.compose("\n".join(closed_up), yaml.BaseLoader)


def _has_typeset_syntax(text: str) -> bool:
    """Whether a word processor has replaced quotes, dashes or spaces that YAML itself needs."""
    if plain(text) == text:
        return False
    tokens = yaml.scan(text, yaml.BaseLoader)
    bare = (t.value for t in tokens if isinstance(t, yaml.ScalarToken) and t.plain)
    # Such a character is at an end of what YAML takes for text, or after a colon inside it.
    return any(
        plain(value[0]) != value[0]
        or plain(value) != plain(value).strip()
        or any(plain(value).count(mark) != value.count(mark) for mark in (": ", " #"))
        for value in bare
    )


def _convert(node: yaml.Node, keys: Keys, tree: Tree) -> Any:
    source = tree.origins[()][0]
    tree.origins.setdefault(keys, (source, node.start_mark.line + 1))
    if len(keys) > limits.NESTING or len(tree.origins) > limits.YAML_VALUES:
        with located(source):
            limits.check("levels of nesting", len(keys), limits.NESTING, "Flatten the file.")
            limits.check("values", len(tree.origins), limits.YAML_VALUES, "Use a table.")
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*keys, i), tree) for i, item in enumerate(node.value)]
    if isinstance(node, yaml.ScalarNode):
        return _scalar(node, is_item=bool(keys) and isinstance(keys[-1], int))
    mapping: dict[str, Any] = {}
    for key, (line, value_node) in _entries(node, source, {}).items():
        tree.origins[*keys, key] = (source, line)
        mapping[key] = _convert(value_node, (*keys, key), tree)
    return mapping


def _scalar(node: yaml.ScalarNode, is_item: bool) -> str | None:
    text = node.value.strip()
    if node.tag == "tag:yaml.org,2002:null":
        return None
    if node.style:
        return text
    if re.fullmatch(r"[-+]?[0-9][0-9_]*(\.[0-9_]*)?([eE][-+]?[0-9]+)?", text):
        return text.replace("_", "")  # as in 10_000
    is_null = text in ("", "~", "null") or (text in ("Null", "NULL") and not is_item)
    return None if is_null else text  # in a list, NULL may be a species


def _entries(node: yaml.Node, source: str, known: dict[int, _Entries]) -> _Entries:
    """A mapping's own keys override those merged in by `<<`, where the first in a list wins."""
    if id(node) in known:
        return known[id(node)]
    own = known[id(node)] = {}  # which also ends a mapping that merges itself
    inherited: _Entries = {}
    for key_node, value_node in node.value:
        line = key_node.start_mark.line + 1
        if not isinstance(key_node, yaml.ScalarNode):
            raise FileError(f"{source}, line {line}: a key must be a plain name.")
        key = plain(key_node.value).strip()
        if key.isdigit() and value_node.value == "":
            raise FileError(
                f"{source}, line {line}: a comma has split a number before {key}. "
                "Write decimals with a point."
            )
        if key.count(")") > key.count("(") and value_node.value == "":
            raise FileError(
                f"{source}, line {line}: a comma has split a formula before {quoted(key)}. "
                "Inside { }, put a formula with commas in quotes."
            )
        if key in own:
            raise FileError(
                f"{source}, line {line}: the key {quoted(key)} appears twice, first on line "
                f"{own[key][0]}. Keep one."
            )
        if key != "<<":
            own[key] = line, value_node
            continue
        parents = value_node.value if isinstance(value_node, yaml.SequenceNode) else [value_node]
        for parent in reversed(parents):
            if not isinstance(parent, yaml.MappingNode):
                raise FileError(
                    f"{source}, line {line}: `<<` merges `key: value` pairs. Give it an alias of "
                    "some, such as *base, or a list of such aliases."
                )
            inherited |= _entries(parent, source, known)
    known[id(node)] = inherited | own
    return known[id(node)]
