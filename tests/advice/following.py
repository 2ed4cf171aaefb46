"""Hearing what a call says, and checking that its advice silences it."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import mesoscopic as ms
import pytest
from sbml_builder import build


def hear(ask, *arguments, **options):
    """The answer, or None if it was refused, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            answer, refusal = ask(*arguments, **options), []
        except ms.InputError as error:
            answer, refusal = None, [str(error)]
    said = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
    return answer, "\n".join([*said, *refusal])


def told(pattern, ask, *arguments, **options):
    """The match of `pattern` in what the call says."""
    _, said = hear(ask, *arguments, **options)
    found = re.search(pattern, said)
    assert found, said or "nothing was said"
    return found


def quietly(ask, *arguments, **options):
    """The answer, which must come with no word against it."""
    answer, said = hear(ask, *arguments, **options)
    assert not said, said
    return answer


def methods_named(said):
    lists = re.findall(r"use (?:the method )?((?:'\w+'(?:, | or )?)+)", said)
    return re.findall(r"'(\w+)'", " ".join(lists))


class File(NamedTuple):
    """Stands for a path in a table of cases, and is written when the case runs."""

    name: str
    content: str | bytes | Callable

    def written(self):
        path = Path(self.name)
        path.parent.mkdir(exist_ok=True)
        if callable(self.content):
            self.content(path)
        else:
            is_text = isinstance(self.content, str)
            path.write_bytes(self.content.encode() if is_text else self.content)
        return path

    def edited(self, old, new):
        assert old in self.content
        return File(self.name, self.content.replace(old, new))


def model(species, *reactions, **sections):
    lines = [f"species: [{species}]", "reactions:", *(f"  - {r}" for r in reactions)]
    return File("model.yaml", "\n".join(lines + [f"{k}: {v}" for k, v in sections.items()]))


def sbml(*arguments, **options):
    return File("model.xml", lambda path: build(path, *arguments, **options))


class Call:
    """A function and its named arguments. Those that are None are left out."""

    def __init__(self, ask, **given):
        self.ask, self.given = ask, given

    def but(self, ask=None, **changes):
        return Call(ask or self.ask, **self.given | changes)

    def __call__(self):
        given = {k: v.written() if isinstance(v, File) else v for k, v in self.given.items()}
        return self.ask(**{name: value for name, value in given.items() if value is not None})


def case(pattern, call, *remedies, then=None, slow=False):
    """A row for `follow`, named by its message."""
    name = re.sub(r"\W+", " ", pattern)[:50].strip()
    return pytest.param((pattern, call, remedies, then), id=name, marks=[pytest.mark.slow] * slow)


def follow(pattern, call, remedies, then):
    """The call says `pattern`. Each remedy must give an answer in silence, of which `then` holds.

    A remedy is another call, or changes to this one, or a function from the match to either.
    """
    found = told(pattern, call)
    assert remedies
    for remedy in remedies:
        remedy = remedy if isinstance(remedy, Call | dict) else remedy(found)
        answer = quietly(remedy if isinstance(remedy, Call) else call.but(**remedy))
        assert then is None or then(answer), answer
