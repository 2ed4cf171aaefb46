"""The types of value that a configuration's keys take."""

from functools import partial
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model

from mesoscopic import limits
from mesoscopic.model.parser import positive, whole
from mesoscopic.model.yaml.document import NUMBER_OR_TEXT, Section
from mesoscopic.questions.options import OPTIONS


def count_up_to(most: int) -> BeforeValidator:
    return BeforeValidator(lambda value: whole("this", value, most=most))


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Positive = Annotated[float, BeforeValidator(lambda v: positive("this", v)), NUMBER_OR_TEXT]
Steps = Annotated[int, count_up_to(limits.VALUES_IN_MEMORY), NUMBER_OR_TEXT]


def option_keys(*names: str, **defaults: object) -> type[Section]:
    """A base for a section that has these options as keys, with any defaults of its own."""
    keys: dict[str, Any] = {}
    for name in names:
        option, default = OPTIONS[name], defaults.get(name, OPTIONS[name].default)
        check = BeforeValidator(partial(option.checked, name))
        kind: Any = Annotated[option.type, check, NUMBER_OR_TEXT]
        if option.choices:
            kind = Annotated[Literal[option.choices], check]
        keys[name] = (
            kind | None if default is None else kind,
            Field(default, description=option.help),
        )
    return create_model("Options", __base__=Section, **keys)
