"""The errors a user can cause, each worded as place, cause and fix."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Literal

Strength = Literal["any", "exact", "solver", "simulator", "any_size", "local", "quasi"]
"""What a method is good for, by which a message asks for another without naming it.

A solver has no sampling error and is not slowed by fast reactions. A simulator lists no states.
"any_size" costs the same in any group, "local" looks only near a stable fixed point, and "quasi"
gives quasi-stationary distributions.
"""


class InputError(ValueError):
    """Something the user gave cannot be used."""

    def __init__(self, message: str = "", instead: Strength | None = None) -> None:
        super().__init__(message)
        self.instead = instead
        """The kind of method that would avoid the cause. `solve` names those that apply."""


class ArgumentError(InputError):
    """A value has the wrong type or range."""


class FileError(InputError):
    """A file cannot be read or written."""


class ModelError(InputError):
    """A model is malformed, or misbehaves in a state that it reaches."""


class MethodError(InputError):
    """The method does not apply to this model."""


class AbsorbedError(MethodError):
    """The model gets trapped for good, so it has no steady state of its own."""


class LimitError(InputError):
    """The request is past one of the stated limits."""


class ResultWarning(UserWarning):
    """A result was returned, but should be read with care."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}", error.instead) from None


def quoted(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 90 else f"{text[:80]}…"


def suggestion(name: object, known: Iterable[str]) -> str:
    """The sentence that follows 'unknown name': the nearest known one, and the choices."""
    choices = list(known)
    if not choices:
        return "None is defined."
    folded = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower()[:100], folded, n=1, cutoff=0.5)
    listing = ", ".join(choices[:24]) + (", …" if len(choices) > 24 else "")
    return (f"Did you mean '{folded[nearest[0]]}'? " if nearest else "") + f"Known: {listing}."


def either(names: Iterable[str]) -> str:
    """'a', 'b' or 'c'."""
    *others, last = (f"'{name}'" for name in names)
    return f"{', '.join(others)} or {last}" if others else last


def check_choice(what: str, value: object, choices: Iterable[str]) -> None:
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise ArgumentError(f"unknown {what} {quoted(value)}. {suggestion(value, known)}")
