"""YAML read as text with line numbers, then checked against a typed description.

Every scalar stays a string. YAML's own guesses would make `NO` and `on` booleans, and `010` eight.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, WithJsonSchema

from mesoscopic import limits
from mesoscopic.errors import FileError, located, quoted, suggestion
from mesoscopic.files import read_text
from mesoscopic.model.parser import number

Keys = tuple[str | int, ...]
NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
Number = Annotated[float, BeforeValidator(number), NUMBER_OR_TEXT]
Formula = Annotated[str, NUMBER_OR_TEXT]


class Section(BaseModel):
    """A mapping whose keys are fixed."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )


SectionT = TypeVar("SectionT", bound=Section)


@dataclass
class Document:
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

    def validated(self, section: type[SectionT]) -> SectionT:
        try:
            return section.model_validate(self.data)
        except ValidationError as error:
            # A misspelt key also shows up as a missing one, and is the more useful to report.
            problems = sorted(error.errors(), key=lambda p: p["type"] != "extra_forbidden")
            lines = [self._describe(dict(problem), section) for problem in problems[:5]]
            raise FileError("\n".join(lines)) from None

    def _describe(self, problem: dict[str, Any], root: type[Section]) -> str:
        # Tags in angle brackets name a union's branch, and are not keys of the file.
        keys = tuple(key for key in problem["loc"] if not re.fullmatch(r"<.*>|\[key]", str(key)))
        kind, given = problem["type"], quoted(problem["input"])
        if kind == "extra_forbidden":
            known = _known_keys(root, problem["loc"][:-1])
            cause = f"unknown key {quoted(keys[-1])}. {suggestion(keys[-1], known)}"
        elif kind == "missing":
            cause = "this key is required. Add it."
        elif kind == "value_error":
            cause = str(problem["ctx"]["error"])
        elif kind in ("model_type", "dict_type"):
            cause = f"expected `key: value` pairs, not {given}."
        else:
            cause = f"{problem['msg'].replace('Input should be', 'expected')}, not {given}."
        return f"{self.place(keys)}: {cause}"


def _known_keys(section: type[Section], path: Sequence[str | int]) -> list[str]:
    """The keys of the section that lies at `path`."""

    def sections_in(annotation: Any) -> Iterator[type[Section]]:
        if isinstance(annotation, type) and issubclass(annotation, Section):
            yield annotation
        for argument in get_args(annotation):
            yield from sections_in(argument)

    options = [section]
    for key in path:
        if isinstance(key, str) and key in options[0].model_fields:
            options = list(sections_in(options[0].model_fields[key].annotation)) or options
        options = [option for option in options if f"<{option.__name__}>" == key] or options
    return [info.alias or name for name, info in options[0].model_fields.items()]


def read_yaml(path: Path) -> Document:
    # YAML forbids tabs as indentation, but elsewhere they are only stray space.
    lines = read_text(path, limits.YAML_BYTES).split("\n")
    text = "\n".join(re.sub(r"(?<=\S)[ \t]+", " ", line.rstrip()) for line in lines)
    document = Document(None, {(): (str(path), None)})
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
    document.data = _convert(root, (), document)
    return document


def _convert(node: yaml.Node, keys: Keys, document: Document) -> Any:
    source = document.origins[()][0]
    document.origins.setdefault(keys, (source, node.start_mark.line + 1))
    if len(keys) > limits.NESTING or len(document.origins) > limits.YAML_VALUES:
        with located(source):
            limits.check("levels of nesting", len(keys), limits.NESTING, "Flatten the file.")
            limits.check("values", len(document.origins), limits.YAML_VALUES, "Use a table.")
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*keys, i), document) for i, item in enumerate(node.value)]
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
                f"{document.origins[*keys, key][1]}. Keep one."
            )
        document.origins[*keys, key] = (source, line)
        value = _convert(value_node, (*keys, key), document)
        if key == "<<" and isinstance(value, dict):
            inherited |= value
        else:
            mapping[key] = value
    return inherited | mapping
