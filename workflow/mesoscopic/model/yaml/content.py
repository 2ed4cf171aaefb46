"""What a model file says, with the shape of each value checked. models.py describes the keys."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from mesoscopic.errors import FileError, InputError, ModelError, either, quoted, suggestion
from mesoscopic.model.parser import number, whole
from mesoscopic.model.yaml.tree import Keys, Tree

FORMAT = 1
_MASS_ACTIONS = ("proportions", "combinatorial", "counts")
_PROBLEMS_SHOWN = 5

Check = Callable[[Tree, Keys, Any], Any]
"""Takes a value and its place in the file, and returns what it stands for."""


class Entry(NamedTuple):
    """One item of `reactions`."""

    reaction: str
    rates: list[str]


@dataclass(frozen=True, kw_only=True)
class Content:
    format: int = FORMAT
    name: str | None = None
    description: str | None = None
    species: list[str]
    parameters: dict[str, float] = field(default_factory=dict)
    mass_action: str = _MASS_ACTIONS[0]
    reactions: list[Entry]
    observables: dict[str, str] = field(default_factory=dict)
    initial: dict[str, str] = field(default_factory=dict)


def format_number(value: object) -> int:
    version = whole("format", value)
    if version > FORMAT:
        raise ModelError(
            f"this file has format {version}, and this version of Mesoscopic reads up to "
            f"format {FORMAT}. Upgrade Mesoscopic."
        )
    return version


def content_of(tree: Tree) -> Content:
    checks: dict[str, Check] = {
        "format": _format,
        "name": _optional_text,
        "description": _optional_text,
        "species": partial(_items, _text),
        "parameters": partial(_named, _number),
        "mass_action": _mass_action,
        "reactions": partial(_items, _entry),
        "observables": partial(_named, _text),
        "initial": partial(_named, _text),
    }
    return Content(**_section(checks, ("species", "reactions"), tree, (), tree.data))


def _section(
    checks: dict[str, Check], required: Collection[str], tree: Tree, keys: Keys, value: Any
) -> dict[str, Any]:
    """A mapping whose keys are fixed."""
    given, found = _pairs(tree, keys, value), {}
    # A misspelt key also shows up as a missing one, and is the more useful to report.
    problems = [
        f"{tree.place((*keys, key))}: unknown key {quoted(key)}. {suggestion(key, checks)}"
        for key in given
        if key not in checks
    ]
    for key, check in checks.items():
        if key in given:
            try:
                found[key] = check(tree, (*keys, key), given[key])
            except InputError as error:
                problems.append(str(error))
        elif key in required:
            problems.append(f"{tree.place((*keys, key))}: this key is required. Add it.")
    if problems:
        raise FileError("\n".join(problems[:_PROBLEMS_SHOWN]))
    return found


def _entry(tree: Tree, keys: Keys, value: Any) -> Entry:
    if not isinstance(value, dict):
        return Entry(_text(tree, keys, value), [])
    for key in value:
        if ">" in key or "→" in key:
            with tree.at(*keys):
                raise ModelError(f"write `{key} @ k`, with an @ in place of the colon.")
    found = _section({"reaction": _text, "rate": _rates}, ["reaction"], tree, keys, value)
    return Entry(found["reaction"], found.get("rate", []))


def _rates(tree: Tree, keys: Keys, value: Any) -> list[str]:
    if value in (None, []):
        return []
    is_list = isinstance(value, list)
    return _items(_text, tree, keys, value) if is_list else [_text(tree, keys, value)]


def _items(check: Check, tree: Tree, keys: Keys, value: Any) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise _unexpected(
            "a list of at least 1 item, in [ ] or each after a dash", tree, keys, value
        )
    return [check(tree, (*keys, index), item) for index, item in enumerate(value)]


def _named(check: Check, tree: Tree, keys: Keys, value: Any) -> dict[str, Any]:
    given = {} if value is None else _pairs(tree, keys, value)
    return {name: check(tree, (*keys, name), item) for name, item in given.items()}


def _pairs(tree: Tree, keys: Keys, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _unexpected("`key: value` pairs", tree, keys, value)
    return value


def _text(tree: Tree, keys: Keys, value: Any) -> str:
    if not isinstance(value, str):
        raise _unexpected("text", tree, keys, value)
    return value


def _optional_text(tree: Tree, keys: Keys, value: Any) -> str | None:
    return None if value is None else _text(tree, keys, value)


def _number(tree: Tree, keys: Keys, value: Any) -> float:
    with tree.at(*keys):
        return number(value)


def _format(tree: Tree, keys: Keys, value: Any) -> int:
    with tree.at(*keys):
        return format_number(value)


def _mass_action(tree: Tree, keys: Keys, value: Any) -> str:
    if value not in _MASS_ACTIONS:
        raise _unexpected(either(_MASS_ACTIONS), tree, keys, value)
    return value


def _unexpected(wanted: str, tree: Tree, keys: Keys, value: Any) -> FileError:
    return FileError(f"{tree.place(keys)}: expected {wanted}, not {quoted(value)}.")
