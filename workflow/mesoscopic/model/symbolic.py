"""Expressions as sympy objects, and as LaTeX."""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.reactions import TIME, Reaction
from mesoscopic.model.rounding import smoothed
from mesoscopic.model.typesetting import latex_name

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(sp, name) for name in ex.FUNCTIONS if hasattr(sp, name)},
    **{"+": sp.Add, "*": sp.Mul, "neg": operator.neg, "^": sp.Pow, "inv": lambda x: 1 / x},
    **{"abs": sp.Abs, "ceil": sp.ceiling, "min": sp.Min, "max": sp.Max},
    "log10": lambda x: sp.log(x, 10),
}
_TESTS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_LOGIC = {"and": sp.And, "or": sp.Or, "not": sp.Not}


def exact(value: float) -> sp.Expr:
    """The fraction that was written, or a float where exactness would make powers explode."""
    return sp.Rational(repr(value)) if value == 0 or 1e-15 < abs(value) < 1e15 else sp.Float(value)


def to_sympy(expr: Expr, symbols: Mapping[str, sp.Expr]) -> sp.Expr:
    def test(node: Expr) -> Any:
        if isinstance(node, Call) and node.op in _LOGIC:
            return _LOGIC[node.op](*map(test, node.args))
        if isinstance(node, Call) and node.op in _TESTS:
            return _TESTS[node.op](*map(value, node.args))
        return sp.Ne(value(node), 0)

    def value(node: Expr) -> sp.Expr:
        if not isinstance(node, Call):
            return symbols[node] if isinstance(node, str) else exact(node)
        op, args = node
        if op == "if":
            return sp.Piecewise((value(args[1]), test(args[0])), (value(args[2]), True))
        if op in _TESTS or op in _LOGIC:
            return sp.Piecewise((1, test(node)), (0, True))
        parts = [value(arg) for arg in args]
        if op == "^" and parts[1].is_number and (abs(parts[1]) > 100 or not ex.names(node)):
            is_small = abs(parts[1]) <= 4 and not ex.is_call(args[0], "^")
            return sp.Pow(parts[0], parts[1] if is_small else sp.Float(parts[1]))
        return _OPERATIONS[op](*parts)

    return value(smoothed(expr))


def latex(expr: sp.Basic) -> str:
    names = {symbol: latex_name(symbol.name) for symbol in expr.atoms(sp.Symbol)}
    has_words = any("mathrm" in name for name in names.values())
    times = r" \, " if has_words else None  # words would run together
    return sp.latex(expr, symbol_names=names, ln_notation=True, mul_symbol=times)


def number_latex(value: float, digits: int = 5) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", f"{value + 0.0:.{digits}g}")


def parameters_latex(values: Mapping[str, float]) -> str:
    return r",\ ".join(f"{latex_name(name)} = {number_latex(v)}" for name, v in values.items())


def reaction_latex(reaction: Reaction) -> str:
    left, right = (
        " + ".join((f"{n}\\," if n > 1 else "") + latex_name(s) for s, n in side.items())
        or r"\emptyset"
        for side in (reaction.reactants, reaction.products)
    )
    if reaction.constant is None:
        return rf"{left} \longrightarrow {right}"
    return rf"{left} \overset{{{_in_counts(reaction.constant)}}}{{\longrightarrow}} {right}"


def model_latex(
    reactions: Sequence[Reaction], observables: Mapping[str, Expr], parameters: Mapping[str, float]
) -> str:
    rows = [
        reaction_latex(reaction)
        + ("" if reaction.constant else rf" & \text{{at rate }} {_in_counts(reaction.rate)}")
        for reaction in reactions[:50]
    ]
    rows += [r"\vdots"] if reactions[50:] else []
    rows += [f"{latex_name(name)} = {_in_counts(e)}" for name, e in observables.items()]
    rows.append(parameters_latex(parameters))
    return r"\begin{array}{ll}" + r" \\ ".join(rows) + r"\end{array}"


def _in_counts(expr: Expr) -> str:
    symbols = {name: sp.Symbol("t" if name == TIME else name) for name in ex.names(expr)}
    return latex(to_sympy(expr, symbols))
