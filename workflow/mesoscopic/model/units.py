"""Amounts that are not counts."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Units:
    """The unit of amount of a model that does not count items."""

    name: str | None
    """None if the file gives its amounts no physical unit."""
    molecules: float | None
    """In one unit, if that follows from its definition."""
    ratios: Mapping[str, float]
    """Each species' own unit in terms of this one. Those left out are counted in items."""
    clash: str | None = None
    """A reaction between species whose units differ."""


def is_whole(amount: float) -> bool:
    """Forgiving the last digits, but not an amount that is merely tiny."""
    return abs(amount - round(amount)) <= 1e-9 * min(abs(amount), 1) + 1e-15 * abs(amount)
