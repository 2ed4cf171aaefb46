"""Formulas made safe against rounding: exact at whole numbers, and real just past zero."""

from collections.abc import Callable, Collection, Mapping

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr

STEPWISE = ("floor", "ceil", *ex.COMPARISONS, *ex.LOGIC)
_LAST_DIGITS = 2.0**-49


def corrected(smooth: Expr, to: Expr, gap: Expr) -> Expr:
    """A smooth function, with its exact value `to` wherever `gap` is zero but for rounding."""
    return ex.call("if", ex.call("<", gap, _LAST_DIGITS), to, smooth)


def is_corrected(expr: Call) -> bool:
    test = expr.args[0]
    return expr.op == "if" and isinstance(test, Call) and test.args[-1] == _LAST_DIGITS


def smoothed(expr: Expr) -> Expr:
    """For algebra: without those corrections, except where a step would magnify them."""
    if not isinstance(expr, Call) or expr.op in STEPWISE:
        return expr
    if is_corrected(expr):
        return smoothed(expr.args[2])
    return ex.call(expr.op, *map(smoothed, expr.args))


def at_least_zero(base: Expr) -> Expr:
    return ex.call("max", base, 0.0)


def kept_real(
    rate: Expr,
    species: Collection[str],
    fixed: Mapping[str, float],
    functions: Collection[str] = ("sqrt", "^"),
    clip: Callable[[Expr], Expr] = at_least_zero,
) -> Expr:
    """The rate, with roots that see zero where a solver's step has taken the counts past it.

    A whole power is real for any base, and a base with no count in it is no fault of a step.
    """

    def clipped(node: Expr) -> Expr:
        if not (isinstance(node, Call) and node.op in functions):
            return node
        base, *exponent = node.args
        if not any(name in species for name in ex.names(base)):
            return node
        is_whole = ex.call("==", ex.call("floor", *exponent), *exponent) if exponent else 0.0
        if not all(name in fixed for name in ex.names(is_whole)):
            return ex.call(node.op, ex.call("if", is_whole, base, clip(base)), *exponent)
        return node if ex.evaluate(is_whole, fixed) else ex.call(node.op, clip(base), *exponent)

    return ex.rewrite(rate, clipped)
