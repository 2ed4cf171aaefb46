"""Kinetic laws that keep counts from going below zero, and leave the rate equations as they are.

`2 X -> 0` cannot fire at X = 1, but a real-valued X runs down through 1 at its full rate.
"""

import dataclasses

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.reactions import Reaction


def kinetic_law(reaction: Reaction) -> Expr:
    """Equal to the guarded rate at whole counts."""
    rate = reaction.rate
    if reaction.guarded(rate) == rate:
        return rate
    used = [name for name, step in reaction.change.items() if step < 0]
    some = [ex.call(">", name, 0.0) for name in used if not ex.vanishes(rate, name, 0.0)]
    return _only_if(_enough(reaction), _only_if(some, rate))


def unguarded(reaction: Reaction) -> Reaction:
    """Without the test for whole counts, which every method that counts makes for itself."""
    rate = reaction.rate
    if isinstance(rate, Call) and rate.op == "if" and not reaction.is_fractional:
        inner = rate.args[1]
        if rate == _only_if(_enough(reaction), inner):
            return dataclasses.replace(reaction, rate=inner)
    return reaction


def _enough(reaction: Reaction) -> list[Expr]:
    return [
        ex.call("or", ex.call(">", name, -step - 1.0), ex.call("!=", name, ex.call("floor", name)))
        for name, step in sorted(reaction.change.items())
        if step < -1
    ]


def _only_if(tests: list[Expr], rate: Expr) -> Expr:
    if not tests:
        return rate
    return ex.call("if", ex.call("and", *tests) if tests[1:] else tests[0], rate, 0.0)
