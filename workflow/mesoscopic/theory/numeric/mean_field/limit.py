"""The infinite group: what becomes of mass action and of the starting counts as N grows."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import ArgumentError, LimitError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.model import Model
from mesoscopic.model.parser import parse
from mesoscopic.model.reactions import SIZE, Reaction, check_names_known, mass_action_rate
from mesoscopic.model.system import System, prepare

_INFINITE = 10**9  # a size at which terms in 1/N are negligible


def limiting_rate(model: Model, reaction: Reaction) -> Expr:
    """Mass action among infinitely many, where X(X − 1) is X², and a constant's N − 1 is N.

    Both go, or neither may: one is usually there to cancel the other. A formula stays as written.
    """
    if reaction.constant is None:
        return reaction.rate
    orderings = math.prod(map(math.factorial, reaction.reactants.values()))
    if model.mass_action == "counts":
        powers = (ex.power(name, float(order)) for name, order in reaction.reactants.items())
        return ex.multiply(ex.divide(reaction.constant, float(orderings)), *powers)
    if not model.has_size:
        return reaction.rate
    constant = _leading(reaction.constant)[1]
    if model.mass_action == "combinatorial":
        constant = ex.divide(constant, float(orderings))
    elif constant == reaction.constant:
        return reaction.rate
    return mass_action_rate(constant, reaction.reactants, "proportions")


def _leading(expr: Expr) -> tuple[float, Expr]:
    """The power of N with which a constant grows, or NaN, and the constant less its small terms.

    A term with a parameter is never small, since that may be a count which grows with the group.
    """
    if SIZE not in ex.names(expr):
        return 0, expr
    if not isinstance(expr, Call):
        return 1, expr
    powers, parts = zip(*map(_leading, expr.args), strict=True)
    if expr.op == "+":
        top = float(np.max(powers))
        is_small = [
            p < top and set(ex.names(e)) <= {SIZE} for p, e in zip(powers, parts, strict=True)
        ]
        return top, ex.add(*(e for e, small in zip(parts, is_small, strict=True) if not small))
    if expr.op == "*":
        return sum(powers), ex.multiply(*parts)
    exponent = parts[1] if expr.op == "^" else {"neg": 1.0, "inv": -1.0, "sqrt": 0.5}.get(expr.op)
    if isinstance(exponent, float):
        return powers[0] * exponent, ex.call(expr.op, *parts)
    return (math.nan, expr) if any(powers) else (0, ex.call(expr.op, *parts))


def infinite_group(model: Model, initial: Mapping[str, object] | None = None) -> System:
    """A group so large that it stands for the limit, with even its rarest shares unrounded."""
    try:
        return unrounded(prepare(model, _INFINITE, initial))
    except (ArgumentError, LimitError):
        given = initial if isinstance(initial, Mapping) else {}
        formulas = dict(model.initial) | {name: parse(value) for name, value in given.items()}
        if (initial and not given) or not set(formulas) <= set(model.species):
            raise
        if not (in_own_units := _in_own_units(model, formulas)):
            raise
        return in_own_units


def _in_own_units(model: Model, formulas: Mapping[str, Expr]) -> System | None:
    """A start that no group has: concentrations times N, which may be vast, and have any sum."""
    known = dict(model.parameters) | {SIZE: float(_INFINITE)}
    check_names_known(ex.add(*formulas.values()), known)
    amounts = np.array([ex.evaluate(formulas.get(name, 0.0), known) for name in model.species])
    is_complete = len(formulas) == len(model.species) or not model.keeps_total
    if not (is_complete and np.isfinite(amounts).all() and amounts.min() >= 0):
        return None
    if any(expr != 0.0 and SIZE not in ex.names(expr) for expr in formulas.values()):
        if model.keeps_total:
            raise ArgumentError(
                f"the starting counts of {model.name} fix the size of the group. Give that size, "
                "or write them as shares of N."
            ) from None
        return None
    counts, read = amounts.clip(max=limits.COUNT).round(), frozenset(ex.names(*formulas.values()))
    return System(
        model, _INFINITE, counts.astype(np.int64), read, unrounded=amounts, formulas=formulas
    )


def unrounded(system: System) -> System:
    amounts = starting_amounts(system, {})
    is_rounding = (np.abs(amounts - system.amounts) < 1).all()
    return dataclasses.replace(system, unrounded=amounts) if is_rounding else system


def starting_amounts(system: System, values: Mapping[str, Any]) -> Floats:
    """[..., species], at other values of some parameters. In a group, the rest make up N."""
    model, known = system.model, system.constants | dict(values)
    amounts = {name: ex.evaluate(expr, known) for name, expr in system.formulas.items()}
    rest = [name for name in model.species if name not in amounts]
    if system.size is not None and model.has_size and model.keeps_total:
        spare = known[SIZE] - sum(amounts.values())
        amounts |= {name: spare / len(rest) for name in rest}
    others = system.amounts * (values[SIZE] / system.size if SIZE in values and system.size else 1)
    columns = (amounts.get(*pair) for pair in zip(model.species, others, strict=True))
    return np.stack(np.broadcast_arrays(*columns), axis=-1)
