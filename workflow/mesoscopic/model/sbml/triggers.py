"""Triggers rewritten so that a simulator can tell when they will next change."""

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import TIME, Call, Expr

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def with_time_alone(trigger: Expr) -> Expr:
    """Each comparison that is linear in time as `time op formula`. Any other stays as it is."""
    if TIME not in ex.names(trigger) or not isinstance(trigger, Call):
        return trigger
    op, args = trigger
    if op in ex.LOGIC:
        return ex.call(op, *map(with_time_alone, args))
    line = _as_line(ex.subtract(*args)) if op in ex.COMPARISONS else None
    if line is None:
        return trigger
    slope, offset = line
    if slope in (1.0, -1.0):
        return (
            ex.call(op, TIME, _opposite(offset))
            if slope == 1.0
            else ex.call(_MIRRORED[op], TIME, offset)
        )
    moment = ex.divide(_opposite(offset), slope)
    cases = {
        ">": ex.call(op, TIME, moment),
        "<": ex.call(_MIRRORED[op], TIME, moment),
        "==": ex.call(op, offset, 0.0),
    }
    tests = {ex.call(sign, slope, 0.0): case for sign, case in cases.items()}
    if not ex.names(slope):
        return next((case for test, case in tests.items() if ex.evaluate(test, {})), trigger)
    return ex.call("or", *(ex.call("and", test, case) for test, case in tests.items()))


def _as_line(expr: Expr) -> tuple[Expr, Expr] | None:
    """The slope and the offset, if `expr` is slope · time + offset."""
    if TIME not in ex.names(expr):
        return 0.0, expr
    if not isinstance(expr, Call):
        return 1.0, 0.0
    timed = [arg for arg in expr.args if TIME in ex.names(arg)]
    fixed = [arg for arg in expr.args if TIME not in ex.names(arg)]
    lines = [line for line in map(_as_line, timed) if line]
    if len(lines) < len(timed):
        return None
    slopes, offsets = zip(*lines, strict=True)
    if expr.op == "+":
        return ex.add(*slopes), ex.add(*offsets, *fixed)
    if expr.op == "neg":
        return _opposite(slopes[0]), _opposite(offsets[0])
    if expr.op == "*" and len(timed) == 1:
        return ex.multiply(*slopes, *fixed), offsets[0] and ex.multiply(*offsets, *fixed)
    return None


def _opposite(expr: Expr) -> Expr:
    if isinstance(expr, Call) and expr.op in ("+", "neg"):
        return expr.args[0] if expr.op == "neg" else ex.add(*map(_opposite, expr.args))
    return ex.negate(expr) if expr else 0.0
