"""YAML read as text with line numbers.

Every scalar stays a string. YAML's own guesses would make `NO` and `on` booleans, and `010` eight.
"""

import re
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from mesoscopic import limits
from mesoscopic.errors import FileError, located, quoted
from mesoscopic.files import read_text

Keys = tuple[str | int, ...]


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
    # YAML forbids tabs as indentation, but elsewhere they are only stray space.
    lines = read_text(path, limits.YAML_BYTES).split("\n")
    text = "\n".join(re.sub(r"(?<=\S)[ \t]+", " ", line.rstrip()) for line in lines)
    tree = Tree(None, {(): (str(path), None)})
    try:
        root = yaml.compose(text, yaml.BaseLoader)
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
        return None if not node.style and node.value in ("", "~", "null") else node.value.strip()
    mapping: dict[str, Any] = {}
    inherited: dict[str, Any] = {}
    for key_node, value_node in node.value:
        line = key_node.start_mark.line + 1
        if not isinstance(key_node, yaml.ScalarNode):
            raise FileError(f"{source}, line {line}: a key must be a plain name.")
        key = key_node.value.strip()
        if key.isdigit() and value_node.value == "":
            raise FileError(
                f"{source}, line {line}: a comma has split a number before {key}. "
                "Write decimals with a point."
            )
        if key in mapping:
            raise FileError(
                f"{source}, line {line}: the key {quoted(key)} appears twice, first on line "
                f"{tree.origins[*keys, key][1]}. Keep one."
            )
        tree.origins[*keys, key] = (source, line)
        value = _convert(value_node, (*keys, key), tree)
        if key == "<<" and isinstance(value, dict):
            inherited |= value
        else:
            mapping[key] = value
    return inherited | mapping
