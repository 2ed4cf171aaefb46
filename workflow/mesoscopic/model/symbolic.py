"""A model's expressions as sympy objects, in proportions."""

import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.reactions import SIZE, TIME, Model, Reaction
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

    return value(expr)


class Symbols:
    """The sympy symbols of a model. Species X1 has the proportion x1."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.taken = {*model.parameters, *model.observables, SIZE}
        # SBML amounts are counts already, which is a system of size one.
        in_counts = not model.needs_size and all(r.constant is None for r in model.reactions)
        self.size = sp.Integer(1) if in_counts else sp.Symbol(SIZE)
        self.parameters = {name: sp.Symbol(name) for name in model.parameters}
        self.proportions = [
            self.fresh(name) if in_counts else self.fresh(name.lower(), f"x_{name}")
            for name in model.species
        ]

    def fresh(self, name: str, fallback: str | None = None) -> sp.Symbol:
        """A symbol whose name is not in use yet."""
        name = fallback if fallback and name in self.taken else name
        while name in self.taken:
            name += "_0"
        self.taken.add(name)
        return sp.Symbol(name)

    def in_proportions(self, expr: Expr) -> sp.Expr:
        counts = (self.size * proportion for proportion in self.proportions)
        species = dict(zip(self.model.species, counts, strict=True))
        return to_sympy(expr, {SIZE: self.size} | self.parameters | species)

    def propensity(self, reaction: Reaction) -> sp.Expr:
        """a(x), where events come at the rate N·a(x)."""
        return self.cancel_size(self.in_proportions(reaction.rate) / self.size)

    def cancel_size(self, expr: sp.Expr) -> sp.Expr:
        if not expr.has(sp.Symbol(SIZE)):
            return expr
        # N is positive, so it can come out of a root, a maximum or an absolute value.
        positive = sp.Dummy(positive=True)
        expr = expr.xreplace({self.size: positive}).replace(
            lambda node: isinstance(node, sp.Max | sp.Min),
            lambda node: positive * node.func(*(arg / positive for arg in node.args)),
        )
        return sp.factor_terms(expr, clear=False).xreplace({positive: self.size})

    def reaction_latex(self, reaction: Reaction) -> str:
        left, right = (
            " + ".join((f"{n}\\," if n > 1 else "") + latex_name(s) for s, n in side.items())
            or r"\emptyset"
            for side in (reaction.reactants, reaction.products)
        )
        if reaction.constant is None:
            return rf"{left} \longrightarrow {right}"
        return rf"{left} \overset{{{_in_counts(reaction.constant)}}}{{\longrightarrow}} {right}"

    def model_latex(self) -> str:
        model = self.model
        rows = [
            self.reaction_latex(reaction)
            + ("" if reaction.constant else rf" & \text{{at rate }} {_in_counts(reaction.rate)}")
            for reaction in model.reactions[:50]
        ]
        rows += [r"\vdots"] if model.reactions[50:] else []
        rows += [f"{latex_name(name)} = {_in_counts(e)}" for name, e in model.observables.items()]
        rows.append(parameters_latex(model.parameters))
        return r"\begin{array}{ll}" + r" \\ ".join(rows) + r"\end{array}"


def latex(expr: sp.Basic) -> str:
    names = {symbol: latex_name(symbol.name) for symbol in expr.atoms(sp.Symbol)}
    has_words = any("mathrm" in name for name in names.values())
    times = r" \, " if has_words else None  # words would run together
    return sp.latex(expr, symbol_names=names, ln_notation=True, mul_symbol=times)


def number_latex(value: float, digits: int = 5) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", f"{value + 0.0:.{digits}g}")


def parameters_latex(values: Mapping[str, float]) -> str:
    return r",\ ".join(f"{latex_name(name)} = {number_latex(v)}" for name, v in values.items())


def _in_counts(expr: Expr) -> str:
    symbols = {name: sp.Symbol("t" if name == TIME else name) for name in ex.names(expr)}
    return latex(to_sympy(expr, symbols))
