"""Derivatives of expression trees. Tests and roundings count as flat."""

import math
from collections.abc import Callable

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.rounding import STEPWISE, is_corrected


def _over_root(square: Expr) -> Expr:
    return ex.power(square, -0.5)


_SLOPES: dict[str, Callable[[Expr], Expr]] = {
    "neg": lambda x: -1.0,
    "inv": lambda x: ex.negate(ex.power(x, -2.0)),
    "exp": lambda x: ex.call("exp", x),
    "log": lambda x: ex.divide(1.0, x),
    "log10": lambda x: ex.divide(1 / math.log(10), x),
    "sqrt": lambda x: ex.multiply(0.5, _over_root(x)),
    "abs": lambda x: ex.call("if", ex.call("<", x, 0.0), -1.0, 1.0),
    "sin": lambda x: ex.call("cos", x),
    "cos": lambda x: ex.negate(ex.call("sin", x)),
    "tan": lambda x: ex.power(ex.call("cos", x), -2.0),
    "asin": lambda x: _over_root(ex.subtract(1.0, ex.power(x, 2.0))),
    "acos": lambda x: ex.negate(_over_root(ex.subtract(1.0, ex.power(x, 2.0)))),
    "atan": lambda x: ex.divide(1.0, ex.add(1.0, ex.power(x, 2.0))),
    "sinh": lambda x: ex.call("cosh", x),
    "cosh": lambda x: ex.call("sinh", x),
    "tanh": lambda x: ex.power(ex.call("cosh", x), -2.0),
}


def derivative(expr: Expr, name: str) -> Expr:
    if not isinstance(expr, Call):
        return 1.0 if expr == name else 0.0
    op, args = expr
    inner = [] if op in STEPWISE else [derivative(arg, name) for arg in args]
    if all(slope == 0.0 for slope in inner):
        return 0.0
    if op == "+":
        return ex.add(*inner)
    if op == "*":
        terms = (_times(slope, *args[:i], *args[i + 1 :]) for i, slope in enumerate(inner))
        return ex.add(*terms)
    if op == "^":
        base, exponent = args
        lower = exponent - 1 if isinstance(exponent, float) else ex.subtract(exponent, 1.0)
        by_base = _times(inner[0], exponent, ex.power(base, lower))
        return ex.add(by_base, _times(inner[1], expr, ex.call("log", base)))
    if op == "if":
        return inner[2] if is_corrected(expr) else ex.call("if", args[0], inner[1], inner[2])
    if op in ("min", "max"):
        chosen = inner[-1]
        for arg, slope in zip(args[-2::-1], inner[-2::-1], strict=True):
            chosen = ex.call("if", ex.call("==", arg, expr), slope, chosen)
        return chosen
    return _times(inner[0], _SLOPES[op](args[0]))


def _times(slope: Expr, *factors: Expr) -> Expr:
    return 0.0 if slope == 0.0 else ex.multiply(slope, *factors)
