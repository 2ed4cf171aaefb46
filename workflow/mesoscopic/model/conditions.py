"""Conditions on the state, such as `m <= -0.8`, that end a passage."""

from mesoscopic.errors import ArgumentError, located, quoted
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.system import System
from mesoscopic.model.thresholds import ROUNDING, with_slack

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_OPPOSITE |= {"and": "or", "or": "and"}


def parse_condition(system: System, text: object) -> Expr:
    """Comparisons joined by `and` and `or`, with every `not` worked in."""

    def positive_form(expr: Expr, negated: bool) -> Expr:
        if not (isinstance(expr, Call) and expr.op in (*ex.COMPARISONS, *ex.LOGIC)):
            raise ArgumentError(f"{quoted(text)} is not a condition. Write one like 'X1 <= 10'.")
        if expr.op == "not":
            return positive_form(expr.args[0], not negated)
        args = [positive_form(a, negated) for a in expr.args] if expr.op in ex.LOGIC else expr.args
        return ex.call(_OPPOSITE[expr.op] if negated else expr.op, *args)

    with located("until"):
        return positive_form(system.parse(text), negated=False)


def forgiving(condition: Expr) -> Expr:
    """The condition with sides that differ only by rounding taken as equal."""
    assert isinstance(condition, Call)
    op, args = condition
    if op in ex.LOGIC:
        return ex.call(op, *map(forgiving, args))
    gap = ex.subtract(*map(with_slack, args))
    slack = ex.multiply(ROUNDING, ex.add(1.0, ex.call("abs", args[1])))
    if op in ("==", "!="):
        return ex.call("<=" if op == "==" else ">", ex.call("abs", gap), slack)
    return ex.call(op, gap, slack if op in ("<=", ">") else ex.negate(slack))
