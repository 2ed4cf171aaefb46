"""The diffusion that approximates a system: one noise for each direction of change.

The state is left free to overhang the lattice, since the noise dies out only beyond it.
docs/methods.md gives the reasons.
"""

from typing import NamedTuple

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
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

    def clipped(node: Expr) -> Expr:
        if not (isinstance(node, Call) and node.op in ("sqrt", "log", "log10", "^")):
            return node
        base, *exponent = node.args
        is_fixed = exponent and set(ex.names(*exponent)) <= system.constants.keys()
        if is_fixed and float(ex.evaluate(exponent[0], system.constants)).is_integer():
            return node
        return ex.call(node.op, ex.call("max", base, 0.0), *exponent)

    return ex.rewrite(rate, clipped)


def noises(system: System) -> list[Noise]:
    rates = {channel.change: past_zero(system, channel.rate) for channel in system.channels}
    merged: dict[tuple[int, ...], Noise] = {}
    for change, rate in rates.items():
        opposite = tuple(-step for step in change)
        if opposite not in merged:
            merged[change] = Noise(change, rate, rates.get(opposite, 0.0))
    return list(merged.values())
