"""A model's reactions as rules for one individual, who sees only its neighbours.

In a rule's rate, a species' name stands for N times its share among the neighbours.
Where partners must be distinct, the rate has the name of a `Draw` instead.
"""

import math
from typing import NamedTuple

import numpy as np

from mesoscopic.errors import ModelError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.reactions import TIME, Reaction
from mesoscopic.model.system import System
from mesoscopic.model.thresholds import STEPS, with_slack

_SLIVER = 2.0**-26  # a share that stands in for zero, where the rate for each member is a limit
_ROUNDING = 1e-10  # of a share, which may be a sum of very many rounded weights


class Draw(NamedTuple):
    """The chance that neighbours picked by weight are all of a species, distinct, and not oneself.

    Without weights it is n (n − 1) … over a power of the degree, for n such neighbours.
    """

    species: int
    partners: int

    @property
    def name(self) -> str:
        return f"(chance of {self.partners} distinct partners of species {self.species + 1})"


class Rule(NamedTuple):
    reaction: Reaction
    source: int
    target: int
    rate: Expr
    """For one member of the source species."""
    draws: tuple[Draw, ...]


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
        if draws := _draws(system, reaction, source):
            rate = _with_distinct_partners(system, reaction, draws)
        else:
            rate = _for_each_member(system, reaction, source)
        place = model.species.index
        rules.append(Rule(reaction, place(source), place(target), rate, draws))
    return sorted(rules, key=lambda rule: rule.source)


def as_meeting(system: System, rule: Rule) -> Meeting | None:
    """None unless the rate has that form, with a constant that is not negative."""
    if rule.draws:
        return None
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


def _draws(system: System, reaction: Reaction, source: str) -> tuple[Draw, ...]:
    """None are needed unless one individual could be taken twice, and must not be."""
    model, reactants = system.model, reaction.reactants
    if reaction.constant is None or model.mass_action == "proportions":
        return ()
    if max(reactants.values()) == 1:
        return ()
    partners = {name: count - (name == source) for name, count in reactants.items()}
    return tuple(Draw(model.species.index(name), n) for name, n in partners.items() if n)


def _with_distinct_partners(system: System, reaction: Reaction, draws: tuple[Draw, ...]) -> Expr:
    assert reaction.constant is not None
    factor = 1 / math.prod(map(math.factorial, reaction.reactants.values()))
    if system.model.mass_action != "combinatorial":  # the constant is for counts, not for shares
        factor *= float(system.initial.sum()) ** sum(draw.partners for draw in draws)
    return ex.multiply(with_slack(reaction.constant), factor, *(draw.name for draw in draws))


def _for_each_member(system: System, reaction: Reaction, source: str) -> Expr:
    rate = _divided(reaction.rate, source)
    if rate is None:
        _check_bounded(system, reaction, source)
        rate = _near_zero(system, reaction.rate, source, _SLIVER * float(system.initial.sum()))
    return with_slack(rate, _ROUNDING)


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
    kept = 1 - sliver / float(system.initial.sum())

    def nudged(expr: Expr) -> Expr:
        if isinstance(expr, Call) and expr.op not in STEPS:
            return ex.call(expr.op, *map(nudged, expr.args))
        if expr != source and expr in system.model.species:
            return ex.multiply(expr, kept)
        return ex.substitute(expr, {source: sliver})  # so no other share leaves its threshold

    return ex.call(
        "if", ex.call(">", source, 0.0), ex.divide(rate, source), ex.divide(nudged(rate), sliver)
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
