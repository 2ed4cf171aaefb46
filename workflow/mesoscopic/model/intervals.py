"""The least and the most that an expression can be over a stretch of time: interval arithmetic.

The bounds can be loose, but never too tight, so no pulse is too short to be noticed. They are built
a step at a time from small expressions, which a kernel writes out and NumPy evaluates.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr, call
from mesoscopic.model.reactions import TIME

_RISING = ("exp", "floor", "ceil", "atan", "sinh", "tanh")
_RISING_FROM_ZERO = ("log", "log10", "sqrt")


class Span(NamedTuple):
    low: Expr
    high: Expr

    @property
    def is_point(self) -> bool:
        return self.low == self.high


class Intervals:
    def __init__(
        self, time: Span, fixed: Callable[[Expr], Expr], keep: Callable[[Expr], Expr]
    ) -> None:
        """Both functions work an expression out, and return a name for its value.

        `fixed` takes parts of the model that do not depend on time, and `keep` takes expressions
        in the names that the two have returned.
        """
        self._fixed, self._keep = fixed, keep
        self._known: dict[Expr, Span] = {TIME: time}

    def of(self, expr: Expr) -> Span:
        if expr not in self._known:
            if isinstance(expr, Call) and TIME in ex.names(expr):
                span = self._apply(expr.op, [self.of(arg) for arg in expr.args])
                self._known[expr] = self._kept(*span)
            else:
                self._known[expr] = Span(*[self._fixed(expr)] * 2)
        return self._known[expr]

    def _kept(self, low: Expr, high: Expr) -> Span:
        return Span(self._keep(low), self._keep(high))

    def _apply(self, op: str, spans: list[Span]) -> tuple[Expr, Expr]:
        (low, high), (lows, highs) = spans[0], zip(*spans, strict=True)
        if op in ("+", "min", "max", *_RISING):
            return call(op, *lows), call(op, *highs)
        if op in _RISING_FROM_ZERO:
            return call(op, call("max", low, 0.0)), call(op, high)
        if op in ("asin", "acos"):
            ends = call(op, call("max", low, -1.0)), call(op, call("min", high, 1.0))
            return ends if op == "asin" else ends[::-1]
        if op in ("abs", "cosh"):
            nearest = call("max", low, ex.negate(high), 0.0)
            return call(op, nearest), call(op, call("max", high, ex.negate(low)))
        if op in ex.COMPARISONS:
            return _compared(op, *spans)
        if op in ex.LOGIC:
            surely, maybe = zip(*map(_truth, spans), strict=True)
            ends = call(op, *surely), call(op, *maybe)
            return ends[::-1] if op == "not" else ends
        rules: dict[str, Callable[..., tuple[Expr, Expr]]] = {
            "neg": lambda x: (ex.negate(x.high), ex.negate(x.low)),
            "*": self._product,
            "inv": _inverse,
            "^": self._power,
            "if": _chosen,
            "sin": lambda x: _wave("sin", x, peak=math.pi / 2),
            "cos": lambda x: _wave("cos", x, peak=0.0),
            "tan": _tangent,
        }
        return rules[op](*spans)

    def _product(self, product: Span, *others: Span) -> Span:
        for factor in others:
            ends = dict.fromkeys(call("*", a, b) for a in product for b in factor)
            product = self._extremes(*ends)
        return product

    def _power(self, base: Span, exponent: Span) -> tuple[Expr, Expr]:
        if not exponent.is_point:
            logs = self._kept(*self._apply("log", [base]))
            return self._apply("exp", [self._product(logs, exponent)])
        nearest_zero = call("min", call("max", base.low, 0.0), base.high)
        ends = (call("^", end, exponent.low) for end in (base.high, nearest_zero, base.low))
        low, high = self._extremes(*ends)
        has_pole = call("and", call("<", exponent.low, 0.0), _holds(base, 0.0), base.low)
        return call("if", has_pole, -math.inf, low), high

    def _extremes(self, *values: Expr) -> Span:
        named = [self._keep(value) for value in values]
        if len(named) == 1:
            return Span(named[0], named[0])
        return self._kept(call("min", *named), call("max", *named))


def _holds(span: Span, value: Expr) -> Expr:
    return call("and", call("<=", span.low, value), call(">=", span.high, value))


def _truth(span: Span) -> tuple[Expr, Expr]:
    """Whether it is surely not zero, and whether it may not be."""
    return call("not", _holds(span, 0.0)), call("or", *span)


def _compared(op: str, left: Span, right: Span) -> tuple[Expr, Expr]:
    if op in ("<", "<="):
        return call(op, left.high, right.low), call(op, left.low, right.high)
    if op in (">", ">="):
        return call(op, left.low, right.high), call(op, left.high, right.low)
    surely = call("and", call("==", left.low, right.high), call("==", left.high, right.low))
    maybe = call("and", call("<=", left.low, right.high), call(">=", left.high, right.low))
    return (surely, maybe) if op == "==" else (call("not", maybe), call("not", surely))


def _chosen(test: Span, then: Span, otherwise: Span) -> tuple[Expr, Expr]:
    surely, maybe = _truth(test)
    low, high = (
        call("if", surely, a, call("if", maybe, call(extreme, a, b), b))
        for extreme, a, b in zip(("min", "max"), then, otherwise, strict=True)
    )
    return low, high


def _inverse(x: Span) -> tuple[Expr, Expr]:
    has_pole = call("and", call("<", x.low, 0.0), call(">=", x.high, 0.0))
    return (
        call("if", has_pole, -math.inf, call("inv", x.high)),
        call("if", has_pole, math.inf, call("inv", x.low)),
    )


def _passes(x: Span, angle: float, period: float) -> Expr:
    """Whether the span holds `angle`, give or take whole periods."""
    low, high = (ex.multiply(ex.add(end, -angle), 1 / period) for end in x)
    return call("<=", call("ceil", low), high)


def _wave(op: str, x: Span, peak: float) -> tuple[Expr, Expr]:
    ends = call(op, x.low), call(op, x.high)
    return (
        call("if", _passes(x, peak + math.pi, math.tau), -1.0, call("min", *ends)),
        call("if", _passes(x, peak, math.tau), 1.0, call("max", *ends)),
    )


def _tangent(x: Span) -> tuple[Expr, Expr]:
    has_pole = _passes(x, math.pi / 2, math.pi)
    return (
        call("if", has_pole, -math.inf, call("tan", x.low)),
        call("if", has_pole, math.inf, call("tan", x.high)),
    )
