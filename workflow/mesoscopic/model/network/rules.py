"""A model's reactions as rules for one individual, who sees only its neighbours.

In a rule's rate, a species' name stands for N times its share among the neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from mesoscopic.errors import ModelError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.reactions import TIME, Reaction
from mesoscopic.model.system import System

_SLIVER = 2.0**-26  # a share that stands in for zero, where the rate for each member is a limit


class Rule(NamedTuple):
    reaction: Reaction
    source: int
    target: int
    rate: Expr
    """For one member of the source species."""


class Meeting(NamedTuple):
    """A rate of the form constant × u_a × u_b × …, for the shares u of the partners."""

    constant: float
    partners: tuple[int, ...]


def rules_of(system: System) -> list[Rule]:
    """In order of their source. Whatever has no meaning on a network is refused."""
    model, rules = system.model, []
    for event in model.events[:1]:
        raise ModelError(
            f"{event.label} sets counts, which has no meaning on a network. Remove the event, or "
            "leave the network out."
        )
    for reaction in model.reactions:
        change = reaction.change
        if not change:
            continue
        if sorted(change.values()) != [-1, 1]:
            fault = "changes several at once"
            if gain := sum(change.values()):
                fault = f"{'adds' if gain > 0 else 'removes'} individuals"
            raise _refusal(
                reaction,
                f"each node is one individual, and this {fault}. Write reactions that turn one "
                "individual into another species, with a species for empty nodes if need be",
            )
        if TIME in ex.names(reaction.rate):
            raise _refusal(reaction, "its rate depends on time. Run each constant stretch apart")
        source, target = sorted(change, key=change.__getitem__)
        rate = _for_each_member(system, reaction, source)
        rules.append(Rule(reaction, model.species.index(source), model.species.index(target), rate))
    return sorted(rules, key=lambda rule: rule.source)


def as_meeting(system: System, rule: Rule) -> Meeting | None:
    """None unless the rate has that form, with a constant that is not negative."""
    species, factors, partners = system.model.species, [], []
    for factor in ex.operands(rule.rate, "*"):
        if not set(ex.names(factor)) & set(species):
            factors.append(factor)
            continue
        base, exponent = (
            factor.args if isinstance(factor, Call) and factor.op == "^" else (factor, 1)
        )
        if base not in species or exponent not in range(1, 9):
            return None
        partners += [species.index(str(base))] * round(float(str(exponent)))
    size = float(system.initial.sum())
    constant = float(ex.evaluate(ex.multiply(*factors), system.constants)) * size ** len(partners)
    return Meeting(constant, tuple(partners)) if 0 <= constant < math.inf else None


def _refusal(reaction: Reaction, why: str) -> ModelError:
    return ModelError(f"reaction {reaction} has no meaning on a network: {why}.")


def _for_each_member(system: System, reaction: Reaction, source: str) -> Expr:
    rate = reaction.rate
    if reaction.constant is not None:
        # X (X − 1) is never negative for whole counts, but would be for a share below 1/N.
        rate = ex.multiply(*(_floored(factor, reaction) for factor in ex.operands(rate, "*")))
    divided = _divided(rate, source)
    if divided is not None:
        return divided
    size = float(system.initial.sum())
    _check_bounded(system, reaction, source)
    return _near_zero(system, rate, source, _SLIVER * size)


def _floored(factor: Expr, reaction: Reaction) -> Expr:
    is_falling = ex.is_call(factor, "+") and set(ex.names(factor)) & set(reaction.reactants)
    return ex.call("max", factor, 0.0) if is_falling else factor


def _divided(rate: Expr, name: str) -> Expr | None:
    """rate / name with the name cancelled, if the form of the rate allows."""
    if not isinstance(rate, Call):
        return 1.0 if rate == name else 0.0 if rate == 0.0 else None
    op, args = rate
    if op == "^" and isinstance(args[1], float) and args[1] >= 1:
        base = _divided(args[0], name)
        return None if base is None else ex.multiply(base, ex.power(args[0], args[1] - 1))
    if op == "*":
        for index, factor in enumerate(args):
            if (divided := _divided(factor, name)) is not None:
                return ex.multiply(*args[:index], divided, *args[index + 1 :])
    if op in ("+", "neg", "min", "max", "abs", "if"):
        kept = args[:1] if op == "if" else ()
        parts = [part for arg in args[len(kept) :] if (part := _divided(arg, name)) is not None]
        return ex.call(op, *kept, *parts) if len(kept) + len(parts) == len(args) else None
    return None


def _near_zero(system: System, rate: Expr, source: str, sliver: float) -> Expr:
    """rate / source, with the others giving up a sliver where the source has nothing."""
    others = [name for name in system.model.species if name != source]
    kept = 1 - sliver / float(system.initial.sum())
    nudged = ex.substitute(
        rate, {name: ex.multiply(name, kept) for name in others} | {source: sliver}
    )
    return ex.call(
        "if", ex.call(">", source, 0.0), ex.divide(rate, source), ex.divide(nudged, sliver)
    )


def _check_bounded(system: System, reaction: Reaction, source: str) -> None:
    species, size = system.model.species, float(system.initial.sum())
    corners = np.delete(np.eye(len(species)), species.index(source), axis=0) * size
    nearer = [_near_zero(system, reaction.rate, source, _SLIVER * size * x) for x in (1, 1 / 16)]
    far, near = system.evaluate(nearer, np.vstack([corners, corners.mean(axis=0)]))
    if (np.abs(near) > 1.1 * np.abs(far)).any():
        raise _refusal(
            reaction,
            f"its rate for each {source} grows without bound as the share of {source} among the "
            f"neighbours falls to zero. Make {source} a factor of the rate",
        )
