"""A value that misses a threshold only by rounding is on it: 30 of 100 has reached 0.1 * 3."""

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.rounding import is_corrected

ROUNDING = 1e-13
STEPS = (*ex.COMPARISONS, "floor", "ceil")
_MOST_SLACK = 1e-3  # so that whole counts stay apart, however large


def with_slack(expr: Expr, rounding: float = ROUNDING) -> Expr:
    """With room for rounding in each comparison, floor and ceil. Those of time stay sharp."""
    if not isinstance(expr, Call):
        return expr
    if is_corrected(expr):  # its own test is of the last digits, which any slack would swamp
        return ex.call(expr.op, expr.args[0], *(with_slack(arg, rounding) for arg in expr.args[1:]))
    op, args = expr.op, [with_slack(arg, rounding) for arg in expr.args]
    if op not in STEPS or ex.TIME in ex.names(expr):
        return ex.call(op, *args)
    slack = ex.call("min", ex.multiply(rounding, ex.add(*map(_size, expr.args))), _MOST_SLACK)
    if op in ("==", "!="):
        return ex.call("<=" if op == "==" else ">", ex.call("abs", ex.subtract(*args)), slack)
    shift = slack if op in ("<=", ">", "floor") else ex.negate(slack)
    return ex.call(op, *args[:-1], ex.add(args[-1], shift))


def _size(expr: Expr) -> Expr:
    """The value if no terms cancelled, to which its rounding is proportional."""
    if isinstance(expr, float):
        return abs(expr)
    if isinstance(expr, Call) and expr.op in ("+", "*", "neg", "abs"):
        return (ex.add if expr.op == "+" else ex.multiply)(*map(_size, expr.args))
    return ex.call("abs", expr)
