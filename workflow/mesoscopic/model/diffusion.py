"""The diffusion that approximates a system: one noise for each direction of change.

The state is left free to overhang the lattice, since the noise dies out only beyond it.
docs/methods.md gives the reasons.
"""

from typing import NamedTuple

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.rounding import kept_real
from mesoscopic.model.system import System


class Noise(NamedTuple):
    """Reactions with equal or opposite changes, merged."""

    change: tuple[int, ...]
    forward: Expr
    backward: Expr

    @property
    def drift(self) -> Expr:
        return ex.subtract(self.forward, self.backward)

    @property
    def variance(self) -> Expr:
        return ex.add(self.forward, self.backward)


def past_zero(system: System, rate: Expr) -> Expr:
    """The rate, with roots and logarithms that see zero where a count has overhung it."""
    model = system.model
    fixed = {name: value for name, value in system.constants.items() if name not in model.variables}
    return kept_real(rate, model.species, fixed, ("sqrt", "log", "log10", "^"))


def noises(system: System) -> list[Noise]:
    rates = {channel.change: past_zero(system, channel.rate) for channel in system.channels}
    merged: dict[tuple[int, ...], Noise] = {}
    for change, rate in rates.items():
        opposite = tuple(-step for step in change)
        if opposite not in merged:
            merged[change] = Noise(change, rate, rates.get(opposite, 0.0))
    return list(merged.values())
