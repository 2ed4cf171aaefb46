"""A reversible reaction's net rate, as a forward and a backward rate that are never negative.

The split is by algebra, so the two always differ by the net rate. Signs are found by trying
states, and every method checks them again in the states that it reaches.
"""

import dataclasses
from collections.abc import Iterator, Mapping

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import TIME, Call, Expr
from mesoscopic.model.reactions import Reaction

_TRIALS = 512
_DECADES = 7
_SHARE_EMPTY = 0.25


class Splitter:
    def __init__(self, parameters: Mapping[str, float], amounts: Mapping[str, float]) -> None:
        """`amounts` are the starting values of everything that varies."""
        random = np.random.default_rng(0)
        usual = float(np.median([amount for amount in amounts.values() if amount > 0] or [1.0]))
        states = {}
        for name, amount in {**amounts, TIME: 1.0}.items():
            spread = 10 ** random.uniform(-_DECADES, _DECADES, _TRIALS)
            states[name] = (amount or usual) * spread * (random.random(_TRIALS) > _SHARE_EMPTY)
        self._as_given = {**parameters, **states}
        # A backward constant of zero may be raised later, so it too gets its own reaction.
        self._switched_on = {name: value or 1e-9 for name, value in parameters.items()} | states

    def directions(self, reaction: Reaction, is_reversible: bool) -> Iterator[Reaction]:
        """The reaction as it is, its two directions, or the reaction marked as net."""
        parts = self._parts(reaction.rate) if reaction.change else (reaction.rate, 0.0)
        if not (is_reversible or (parts and _is_plainly_net(reaction, *parts))):
            yield reaction
        elif parts is None:
            only_made = reaction.products.keys() - reaction.reactants.keys()
            reads_products = bool(only_made.intersection(ex.names(reaction.rate)))
            is_net = reads_products and _signs(reaction.rate, self._as_given)[1]
            yield dataclasses.replace(reaction, is_net=is_net)
        elif _runs_backward(reaction, parts[1]):
            forward, backward = parts
            yield dataclasses.replace(reaction, rate=forward)
            label = f"{reaction.label}_reverse"
            sides = reaction.products, reaction.reactants
            yield Reaction(*sides, backward, label=label, reverses=reaction.label)
        else:
            yield reaction

    def _parts(self, expr: Expr) -> tuple[Expr, Expr] | None:
        """What an expression adds, and what it takes away."""
        can_rise, can_fall = _signs(expr, self._switched_on)
        if not (can_rise and can_fall):
            return (0.0, _negated(expr)) if can_fall else (expr, 0.0)
        if not isinstance(expr, Call):
            return None
        if expr.op == "*":
            return self._parts_of_product(expr.args)
        if expr.op not in ("+", "neg", "if"):
            return None
        inner = [self._parts(arg) for arg in expr.args[expr.op == "if" :]]
        if None in inner:
            return None
        gains, losses = zip(*filter(None, inner), strict=True)
        if expr.op == "if":
            return ex.call("if", expr.args[0], *gains), ex.call("if", expr.args[0], *losses)
        return (losses[0], gains[0]) if expr.op == "neg" else (ex.add(*gains), ex.add(*losses))

    def _parts_of_product(self, factors: tuple[Expr, ...]) -> tuple[Expr, Expr] | None:
        """One factor may change sign. With two, the split would be a matter of taste."""
        changing = [factor for factor in factors if all(_signs(factor, self._switched_on))]
        parts = self._parts(changing[0]) if len(changing) == 1 else None
        if parts is None:
            return None
        rest = ex.multiply(*(factor for factor in factors if factor is not changing[0]))
        if _signs(rest, self._switched_on)[1]:
            rest, parts = _negated(rest), (parts[1], parts[0])
        return _cancelled(rest, parts[0]), _cancelled(rest, parts[1])


def _signs(expr: Expr, trials: Mapping[str, object]) -> tuple[bool, bool]:
    """Whether it is ever above zero, and whether it is ever below."""
    values = np.asarray(ex.evaluate(expr, trials))
    return bool((values > 0).any()), bool((values < 0).any())


def _runs_backward(reaction: Reaction, loss: Expr) -> bool:
    """Whether what is subtracted is a flux from the products, and not a brake on the reaction.

    Files mark reactions as reversible by default, so the mark alone says little.
    """
    if reaction.products.keys() & ex.names(loss):
        return True
    if loss == 0.0 or max(reaction.change.values()) > 0:
        return False
    return not any(ex.vanishes(loss, name, 0.0) for name in reaction.change)


def _is_plainly_net(reaction: Reaction, gain: Expr, loss: Expr) -> bool:
    """Whether the rate is like kf · A − kr · B, which no mark can make irreversible."""
    used = {name for name, step in reaction.change.items() if step < 0}
    made = reaction.change.keys() - used
    return (
        any(ex.vanishes(gain, name, 0.0) for name in used)
        and any(ex.vanishes(loss, name, 0.0) for name in made.intersection(ex.names(loss)))
        and used.isdisjoint(ex.names(loss))
    )


def _negated(expr: Expr) -> Expr:
    factors = list(ex.operands(expr, "*"))
    for index, factor in enumerate(factors):
        if isinstance(factor, Call) and factor.op == "neg":
            return ex.multiply(*factors[:index], *factor.args, *factors[index + 1 :])
    return ex.negate(expr)


def _cancelled(*factors: Expr) -> Expr:
    """The product in lowest terms, so that A · B / (A · K) has a value at A = 0."""
    top, bottom = _over_one_line(ex.multiply(*factors))
    for factor in list(bottom):
        if factor in top:
            top.remove(factor)
            bottom.remove(factor)
    return ex.multiply(*top, *(ex.call("inv", factor) for factor in bottom))


def _over_one_line(product: Expr) -> tuple[list[Expr], list[Expr]]:
    top, divisors = ex.split_quotient(product)
    bottom: list[Expr] = []
    for divisor in divisors:
        below, above = _over_one_line(divisor)
        top, bottom = top + above, bottom + below
    return top, bottom
