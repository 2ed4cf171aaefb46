"""Reactions written as chemical equations, such as `2 X + Y -> 3 X @ h`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mesoscopic import limits
from mesoscopic.errors import ModelError, quoted, suggestion
from mesoscopic.files import plain
from mesoscopic.model.expression import Expr
from mesoscopic.model.parser import NAME, parse_list, whole

_ARROW = re.compile(r"(<--?>|<=>|[↔⇌⇄⟷])|--?>|=>|[→⟶]")
_TERM = re.compile(rf"(?:([0-9][0-9.]*)\s*(?:\*\s*)?)?({NAME})")


class Equation(NamedTuple):
    directions: list[tuple[dict[str, int], dict[str, int]]]
    """Reactants and products: one pair, or two for a reversible reaction."""
    constants: list[Expr]
    """What follows the @."""


def parse_equation(text: str, species: Sequence[str]) -> Equation:
    body, at, constants = plain(text).partition("@")
    arrows = list(_ARROW.finditer(body))
    if len(arrows) != 1:
        raise ModelError(f"{quoted(text)} needs exactly one arrow, as in `A + B -> 2 A @ k`.")
    left = _parse_side(body[: arrows[0].start()], species)
    right = _parse_side(body[arrows[0].end() :], species)
    directions = [(left, right), (right, left)] if arrows[0][1] else [(left, right)]
    return Equation(directions, parse_list(constants.strip()) if at else [])


def _parse_side(text: str, species: Sequence[str]) -> dict[str, int]:
    counts: dict[str, int] = {}
    if text.strip() in ("0", "∅"):
        return counts
    for term in map(str.strip, text.split("+")):
        match = _TERM.fullmatch(term)
        if not match:
            raise ModelError(
                f"cannot read the term {quoted(term)}. Write a species with an optional whole "
                "number, as in `2 X`, or `0` for nothing. The rate constant follows an @."
            )
        name = match[2]
        if name not in species:
            raise ModelError(f"unknown species {quoted(name)}. {suggestion(name, species)}")
        count = whole(f"the number before {name}", match[1] or 1, most=limits.STOICHIOMETRY)
        counts[name] = counts.get(name, 0) + count
    return dict(sorted(counts.items(), key=lambda item: species.index(item[0])))
