"""A YAML file checked against a typed description, with errors that name the line."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, WithJsonSchema

from mesoscopic.errors import FileError, quoted, suggestion
from mesoscopic.model.parser import number
from mesoscopic.model.yaml.tree import Tree, read_tree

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


class Document(Tree):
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
    tree = read_tree(path)
    return Document(tree.data, tree.origins)
