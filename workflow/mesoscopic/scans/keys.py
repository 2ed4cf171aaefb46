"""The types of value that a configuration's keys take."""

import re
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, create_model, model_validator

from mesoscopic import limits
from mesoscopic.errors import ArgumentError, quoted
from mesoscopic.model.lattice import Floats
from mesoscopic.model.parser import positive, whole
from mesoscopic.model.yaml.document import NUMBER_OR_TEXT, Number, Section
from mesoscopic.problems.options import OPTIONS


def count_up_to(most: int) -> BeforeValidator:
    return BeforeValidator(lambda value: whole("this", value, most=most))


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def one_or_more(kind: Any) -> BeforeValidator:
    """For a list that may be written as its only item."""
    return BeforeValidator(as_list, json_schema_input_type=list[kind] | kind)


def folder_name(what: str) -> BeforeValidator:
    def checked(name: object) -> object:
        if not re.fullmatch(r"\w[\w.-]{0,79}", str(name)):
            raise ArgumentError(
                f"{quoted(name)} cannot name {what}. Use up to 80 letters, digits, _ - and ., "
                "beginning with a letter or a digit."
            )
        return name

    return BeforeValidator(checked)


Positive = Annotated[float, BeforeValidator(lambda v: positive("this", v)), NUMBER_OR_TEXT]
Steps = Annotated[int, count_up_to(limits.VALUES_IN_MEMORY), NUMBER_OR_TEXT]


def _axis_values(values: Any) -> Any:
    for value in as_list(values):
        if re.fullmatch(r"0[0-9]+", str(value)):
            raise ArgumentError(f"'{value}' looks like half a number. Write decimals with a point.")
    return as_list(values)


class Range(Section):
    start: Number = Field(alias="from")
    to: Number
    count: Annotated[int, count_up_to(limits.GRID_POINTS), NUMBER_OR_TEXT]
    """How many values, both ends included."""
    spacing: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _check_log(self) -> "Range":
        if self.spacing == "log" and min(self.start, self.to) <= 0:
            raise ArgumentError(
                "a log range needs both ends above zero. Change them, or its spacing."
            )
        return self

    def values(self) -> Floats:
        space = np.geomspace if self.spacing == "log" else np.linspace
        spaced = space(self.start, self.to, self.count)
        if self.spacing == "linear":
            spaced[np.abs(spaced) < 1e-13 * np.abs(spaced).max()] = 0
        # Twelve digits, so that a finer range meets the same points again, and 0.3 is 0.3.
        return np.array([float(f"{value:.12g}") for value in spaced])


Axis = Annotated[
    Annotated[
        list[Number],
        Field(min_length=1),
        BeforeValidator(_axis_values, json_schema_input_type=list[Number] | Number),
        Tag("<values>"),
    ]
    | Annotated[Range, Tag("<Range>")],
    Discriminator(lambda axis: "<Range>" if isinstance(axis, dict | Range) else "<values>"),
]


def values_of(axis: list[float] | Range) -> Floats:
    return axis.values() if isinstance(axis, Range) else np.array(axis)


def or_yes(section: Any) -> Any:
    """The type of a key under which `true` stands for a section with all its defaults."""
    meanings: dict[str, Any] = {"true": {}, "yes": {}, "false": None, "no": None}
    return Annotated[
        section | None,
        BeforeValidator(
            lambda value: meanings.get(str(value).lower(), value),
            json_schema_input_type=section | bool | None,
        ),
    ]


def option_keys(*names: str, **defaults: object) -> type[Section]:
    """A base for a section that has these options as keys, with any defaults of its own."""
    keys: dict[str, Any] = {}
    for name in names:
        option, default = OPTIONS[name], defaults.get(name, OPTIONS[name].default)
        check = BeforeValidator(partial(option.checked, name))
        kind: Any = Annotated[option.type, check, NUMBER_OR_TEXT]
        if option.choices:
            kind = Annotated[Literal[option.choices], check]
        kind = kind | None if default is None else kind
        keys[name] = kind, Field(default, description=option.help)
    return section_with("Options", keys)


def section_with(name: str, keys: dict[str, Any], base: Any = Section) -> type[Section]:
    """A section made at run time. Each key has its type and its default."""
    # It has no source, for which pydantic would search every module, once for each stack frame.
    unread = {"use_attribute_docstrings": False}
    section = create_model(name, __base__=base, __cls_kwargs__=unread, **keys)
    section.model_config["use_attribute_docstrings"] = True  # its subclasses do have one
    return section
