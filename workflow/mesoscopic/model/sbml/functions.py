"""MathML's other functions, in terms of those that every method has."""

import math
from collections.abc import Callable
from functools import reduce

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.rounding import corrected

_STIRLING = {1.0: 1 / 12, 3.0: -1 / 360, 5.0: 1 / 1260, 7.0: -1 / 1680}
_STIRLING_FROM = 12  # the series is then good to 2e-13
_EXACT_FACTORIALS = 22  # a float holds no larger one to the last digit


def _whole_if_close(value: Expr) -> Expr:
    """So that the cube root of 64 is 4, which a floor or a comparison tells from 3.999…"""
    nearest = ex.call("floor", ex.add(value, 0.5))
    gap = ex.call("abs", ex.subtract(ex.divide(value, nearest), 1.0))
    return corrected(value, to=nearest, gap=gap)


def _root(degree: Expr, value: Expr) -> Expr:
    if degree == 2.0:
        return ex.call("sqrt", value)
    return _whole_if_close(ex.power(value, ex.divide(1.0, degree)))


def _logarithm(base: Expr, value: Expr) -> Expr:
    if base == 10.0:
        return ex.call("log10", value)
    return _whole_if_close(ex.divide(ex.call("log", value), ex.call("log", base)))


def _piecewise(*parts: Expr) -> Expr:
    if len(parts) < 2:
        return parts[0] if parts else math.nan
    return ex.call("if", parts[1], parts[0], _piecewise(*parts[2:]))


def _xor(*tests: Expr) -> Expr:
    def either(one: Expr, other: Expr) -> Expr:
        return ex.call("and", ex.call("or", one, other), ex.call("not", ex.call("and", one, other)))

    return reduce(either, tests) if tests else 0.0


def _factorial(n: Expr) -> Expr:
    if isinstance(n, float) and 0 <= n <= 170:
        return math.gamma(n + 1)
    steps = [float(step) for step in range(2, _EXACT_FACTORIALS + 1)]
    product = ex.multiply(*(ex.call("if", ex.call(">", n, k - 0.5), k, 1.0) for k in steps))
    nearest = ex.call("min", ex.call("max", ex.call("floor", ex.add(n, 0.5)), 0.0), steps[-1])
    return corrected(_stirling(n), to=product, gap=ex.call("abs", ex.subtract(n, nearest)))


def _stirling(n: Expr) -> Expr:
    """Γ(n + 1), by Stirling's series at a larger argument."""
    z = ex.add(n, float(_STIRLING_FROM))
    logarithm = ex.add(
        ex.multiply(ex.subtract(z, 0.5), ex.call("log", z)),
        ex.negate(z),
        math.log(2 * math.pi) / 2,
        *(ex.divide(weight, ex.power(z, power)) for power, weight in _STIRLING.items()),
    )
    extra = ex.multiply(*(ex.add(n, float(step)) for step in range(1, _STIRLING_FROM)))
    return ex.call("exp", ex.subtract(logarithm, ex.call("log", extra)))


def _quotient(top: Expr, bottom: Expr) -> Expr:
    ratio = ex.divide(top, bottom)
    return ex.call("if", ex.call("<", ratio, 0.0), ex.call("ceil", ratio), ex.call("floor", ratio))


def _asinh(x: Expr) -> Expr:
    size = ex.call("log", ex.add(ex.call("abs", x), ex.call("sqrt", ex.add(ex.power(x, 2.0), 1.0))))
    return ex.call("if", ex.call("<", x, 0.0), ex.negate(size), size)


def _acosh(x: Expr) -> Expr:
    return ex.call("log", ex.add(x, ex.call("sqrt", ex.subtract(ex.power(x, 2.0), 1.0))))


def _atanh(x: Expr) -> Expr:
    return ex.multiply(0.5, ex.call("log", ex.divide(ex.add(1.0, x), ex.subtract(1.0, x))))


def _one_over(op: str) -> Callable[[Expr], Expr]:
    return lambda x: ex.divide(1.0, ex.call(op, x))


# By the names of libsbml's node types.
WRITTEN_OUT: dict[str, Callable[..., Expr]] = {
    "PLUS": ex.add,
    "TIMES": ex.multiply,
    "DIVIDE": ex.divide,
    "POWER": ex.power,
    "MINUS": lambda a, b=None: ex.negate(a) if b is None else ex.subtract(a, b),
    "LOGICAL_AND": lambda *tests: ex.call("and", *tests, *[1.0] * (2 - len(tests))),
    "LOGICAL_OR": lambda *tests: ex.call("or", *tests, *[0.0] * (2 - len(tests))),
    "LOGICAL_XOR": _xor,
    "LOGICAL_IMPLIES": lambda a, b: ex.call("or", ex.call("not", a), b),
    "FUNCTION_POWER": ex.power,
    "FUNCTION_ROOT": _root,
    "FUNCTION_LOG": _logarithm,
    "FUNCTION_PIECEWISE": _piecewise,
    "FUNCTION_FACTORIAL": _factorial,
    "FUNCTION_QUOTIENT": _quotient,
    "FUNCTION_REM": lambda a, b: ex.subtract(a, ex.multiply(b, _quotient(a, b))),
    "FUNCTION_SEC": _one_over("cos"),
    "FUNCTION_CSC": _one_over("sin"),
    "FUNCTION_COT": _one_over("tan"),
    "FUNCTION_SECH": _one_over("cosh"),
    "FUNCTION_CSCH": _one_over("sinh"),
    "FUNCTION_COTH": _one_over("tanh"),
    "FUNCTION_ARCSEC": lambda x: ex.call("acos", ex.divide(1.0, x)),
    "FUNCTION_ARCCSC": lambda x: ex.call("asin", ex.divide(1.0, x)),
    "FUNCTION_ARCCOT": lambda x: ex.call("atan", ex.divide(1.0, x)),
    "FUNCTION_ARCSINH": _asinh,
    "FUNCTION_ARCCOSH": _acosh,
    "FUNCTION_ARCTANH": _atanh,
    "FUNCTION_ARCSECH": lambda x: _acosh(ex.divide(1.0, x)),
    "FUNCTION_ARCCSCH": lambda x: _asinh(ex.divide(1.0, x)),
    "FUNCTION_ARCCOTH": lambda x: _atanh(ex.divide(1.0, x)),
}
