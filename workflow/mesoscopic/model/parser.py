"""Text to expression trees, against a fixed list of operators and functions."""

import math
import numbers
import re
from collections.abc import Callable

from mesoscopic import limits
from mesoscopic.errors import ArgumentError, LimitError, ModelError, located, quoted, suggestion
from mesoscopic.files import plain
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr

NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|[<>=!]=|&&|\|\||\S")
_SPELLINGS = {"**": "^", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!=", "=": "=="}
_SPELLINGS |= {"&&": "and", "&": "and", "||": "or", "|": "or"}
_SUPERSCRIPTS = str.maketrans({"²": "^2", "³": "^3"})


def parse(value: object) -> Expr:
    """One expression, from text or a number."""
    first, *others = parse_list(value)
    if others:
        raise ModelError(
            f"{quoted(value)} has a comma where one value is expected. "
            "Write decimals with a point, and thousands with no separator."
        )
    return first


def parse_list(value: object) -> list[Expr]:
    """Expressions separated by commas."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if not abs(value) < 1e308:  # type: ignore[operator]
            raise ArgumentError(f"expected a finite number, not {quoted(value)}.")
        return [float(value)]
    if not isinstance(value, str) or not value.strip():
        raise ArgumentError(f"expected a number or an expression, not {quoted(value)}.")
    with located(f"in {quoted(value)}"):
        return _Parser(value).everything()


def number(value: object) -> float:
    """A finite number, which may be written as `1e-3` or `1/250`."""
    expr = parse(value)
    if ex.names(expr):
        raise ArgumentError(f"expected a number such as 0.05, 1e-3 or 1/250, not {quoted(value)}.")
    return ex.value_of(expr, {}) + 0.0  # adding zero turns −0 into 0


def positive(what: str, value: object, *, or_zero: bool = False) -> float:
    with located(what):
        result = number(value)
    if result < 0 or (result == 0 and not or_zero):
        wanted = "zero or more" if or_zero else "above zero"
        raise ArgumentError(f"{what} must be {wanted}, not {result:g}.")
    return result


def whole(what: str, value: object, least: int = 1, most: int = limits.COUNT) -> int:
    """A whole number, forgiving the last digits of floating point."""
    with located(what):
        result = number(value)
    if abs(result - round(result)) > 1e-9 + 1e-15 * abs(result) or round(result) < least:
        raise ArgumentError(f"{what} must be a whole number, {least} or more, not {result:.15g}.")
    if result > most:
        raise LimitError(f"{what} = {result:.15g} is past the limit of {most:,}. Use less.")
    return round(result)


def seed(value: object) -> int:
    """A whole number of any length, whose digits floating point must not lose."""
    is_digits = re.fullmatch(r"[0-9]{1,1000}", str(value))
    return int(str(value)) if is_digits else whole("seed", value, least=0)


class _Parser:
    """Recursive descent, one method a level of precedence, loosest first."""

    def __init__(self, text: str) -> None:
        tokens = _TOKEN.findall(plain(text).translate(_SUPERSCRIPTS))
        limits.check("terms", len(tokens), limits.EXPRESSION_TERMS, "Shorten the expression.")
        self.tokens = [_SPELLINGS.get(token, token) for token in reversed(tokens)]
        self.depth = 0

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def nested(self, rule: Callable[[], Expr]) -> Expr:
        self.depth += 1
        limits.check("levels of nesting", self.depth, limits.NESTING, "Simplify the expression.")
        expr = rule()
        self.depth -= 1
        return expr

    def everything(self) -> list[Expr]:
        exprs = self.arguments()
        if self.tokens:
            raise ModelError(
                f"{quoted(self.tokens[-1])} is out of place. "
                "Join terms with + - * / ^, and match every bracket."
            )
        for expr in exprs:
            _check_constants(expr)
        return exprs

    def arguments(self) -> list[Expr]:
        exprs = [self.either()]
        while self.take(","):
            exprs.append(self.either())
        return exprs

    def either(self) -> Expr:
        parts = [self.both()]
        while self.take("or"):
            parts.append(self.both())
        return ex.call("or", *parts) if len(parts) > 1 else parts[0]

    def both(self) -> Expr:
        parts = [self.comparison()]
        while self.take("and"):
            parts.append(self.comparison())
        return ex.call("and", *parts) if len(parts) > 1 else parts[0]

    def comparison(self) -> Expr:
        if self.take("not"):
            return ex.call("not", self.nested(self.comparison))
        left, tests = self.total(), []
        while op := self.take(*ex.COMPARISONS):
            right = self.total()
            tests.append(ex.call(op, left, right))
            left = right
        return ex.call("and", *tests) if len(tests) > 1 else tests[0] if tests else left

    def total(self) -> Expr:
        terms = [self.product()]
        while op := self.take("+", "-"):
            terms.append(self.product() if op == "+" else ex.negate(self.product()))
        return ex.add(*terms)

    def product(self) -> Expr:
        factors = [self.signed()]
        while op := self.take("*", "/"):
            factors.append(self.signed() if op == "*" else ex.call("inv", self.signed()))
        return ex.multiply(*factors)

    def signed(self) -> Expr:
        if sign := self.take("+", "-"):
            operand = self.nested(self.signed)
            return operand if sign == "+" else ex.negate(operand)
        base = self.atom()
        return ex.power(base, self.nested(self.signed)) if self.take("^") else base

    def atom(self) -> Expr:
        if not self.tokens:
            raise ModelError("the expression stops early. Complete it.")
        token = self.tokens.pop()
        if re.fullmatch(_NUMBER, token):
            return float(token)
        if token == "(":
            return self.closed(self.nested(self.either))
        if token == "or":
            raise ModelError("`or` or | is out of place. For an absolute value, write abs(x).")
        if not re.fullmatch(NAME, token) or token in ex.LOGIC:
            raise ModelError(f"{quoted(token)} is out of place. Put a number, a name or '(' here.")
        if self.take("("):
            return self.closed(self.nested(lambda: self.function(token)))
        return token

    def function(self, name: str) -> Expr:
        name = "log" if name == "ln" else name
        if name not in ex.FUNCTIONS:
            raise ModelError(
                f"unknown function {quoted(name)} (a product needs a *). "
                + suggestion(name, ex.FUNCTIONS)
            )
        args, arity = self.arguments(), ex.FUNCTIONS[name]
        if self.tokens and len(args) != arity and (arity or len(args) < 2):
            raise ModelError(f"{name} takes {arity or '2 or more'} argument(s), not {len(args)}.")
        return ex.call(name, *args)

    def closed(self, expr: Expr) -> Expr:
        if not self.take(")"):
            found = quoted(self.tokens[-1]) if self.tokens else "the end"
            raise ModelError(
                f"expected ')' but found {found}. Match every bracket, and put an expression "
                "with commas in quotes."
            )
        return expr


def _check_constants(expr: Expr) -> bool:
    """Refuse parts such as 9^9^9^9 or 1/0. Returns whether `expr` is free of names."""
    if isinstance(expr, str):
        return False
    parts = [_check_constants(arg) for arg in expr.args] if isinstance(expr, ex.Call) else []
    if all(parts) and not math.isfinite(ex.value_of(expr, {})):
        raise ModelError(f"{ex.to_text(expr)} is not a finite number. Correct it.")
    return all(parts)
