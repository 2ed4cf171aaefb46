"""Expressions as plain trees: a float is a number, a string is a name, and the rest are calls.

The trees are the one form of a user's mathematics. NumPy values, kernel source, sympy and
SBML are all produced from them, so the user's own text is never executed.
"""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from functools import cache, reduce
from typing import Any, NamedTuple, TypeAlias

from mesoscopic import limits


class Call(NamedTuple):
    op: str
    args: tuple["Expr", ...]


Expr: TypeAlias = float | str | Call

TIME = "(time)"  # not a name that a file can define

# What a user may call, and with how many arguments (None: two or more).
FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(["exp", "log", "log10", "sqrt", "abs", "floor", "ceil"], 1),
    **dict.fromkeys(["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"], 1),
    "min": None,
    "max": None,
    "if": 3,
}
COMPARISONS = ("<=", ">=", "==", "!=", "<", ">")
LOGIC = ("and", "or", "not")


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: test(*args) * 1.0


@cache
def _operations() -> dict[str, Callable[..., Any]]:
    """Truth is 1 or 0, so that every expression has a number for its value."""
    import numpy as np

    return {
        **{name: getattr(np, name) for name, arity in FUNCTIONS.items() if arity == 1},
        "+": lambda *terms: reduce(np.add, terms),
        "/": np.divide,
        "neg": np.negative,
        "inv": np.reciprocal,
        "^": np.power,
        "min": lambda *args: reduce(np.minimum, args),
        "max": lambda *args: reduce(np.maximum, args),
        "if": np.where,
        "<": _truth(np.less),
        "<=": _truth(np.less_equal),
        ">": _truth(np.greater),
        ">=": _truth(np.greater_equal),
        "==": _truth(np.equal),
        "!=": _truth(np.not_equal),
        "and": _truth(lambda *args: reduce(np.logical_and, args)),
        "or": _truth(lambda *args: reduce(np.logical_or, args)),
        "not": _truth(np.logical_not),
    }


def is_call(expr: Expr, *ops: str) -> bool:
    return isinstance(expr, Call) and expr.op in ops


def operands(expr: Expr, op: str) -> tuple[Expr, ...]:
    """The terms of a sum or the factors of a product; anything else is its own only one."""
    return expr.args if isinstance(expr, Call) and expr.op == op else (expr,)


def call(op: str, *args: Expr) -> Expr:
    return Call(op, args)


def add(*terms: Expr) -> Expr:
    kept = [part for term in terms for part in operands(term, "+") if part != 0.0]
    return Call("+", tuple(kept)) if len(kept) > 1 else kept[0] if kept else 0.0


def multiply(*factors: Expr) -> Expr:
    kept = [part for factor in factors for part in operands(factor, "*") if part != 1.0]
    return Call("*", tuple(kept)) if len(kept) > 1 else kept[0] if kept else 1.0


def negate(expr: Expr) -> Expr:
    return -expr if isinstance(expr, float) else call("neg", expr)


def subtract(left: Expr, right: Expr) -> Expr:
    return add(left, negate(right))


def divide(top: Expr, bottom: Expr) -> Expr:
    return multiply(top, call("inv", bottom))


def power(base: Expr, exponent: Expr) -> Expr:
    return 1.0 if exponent == 0.0 else base if exponent == 1.0 else call("^", base, exponent)


def split_quotient(product: Expr) -> tuple[list[Expr], list[Expr]]:
    """What a product multiplies by, and what it divides by."""
    factors = operands(product, "*")
    bottom = [f.args[0] for f in factors if isinstance(f, Call) and f.op == "inv"]
    return [factor for factor in factors if not is_call(factor, "inv")], bottom


def walk(expr: Expr) -> Iterator[Expr]:
    yield expr
    if isinstance(expr, Call):
        for arg in expr.args:
            yield from walk(arg)


def names(*exprs: Expr) -> list[str]:
    """The names in expressions, in order of first appearance."""
    return list(dict.fromkeys(node for e in exprs for node in walk(e) if isinstance(node, str)))


def rewrite(expr: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """Apply `change` to every node, leaves first."""
    if isinstance(expr, Call):
        args = [rewrite(arg, change) for arg in expr.args]
        join = {"+": add, "*": multiply}.get(expr.op)
        expr = join(*args) if join else call(expr.op, *args)
    return change(expr)


def substitute(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    return rewrite(expr, lambda node: values.get(node, node) if isinstance(node, str) else node)


def inline(expr: Expr, definitions: Mapping[str, Expr]) -> Expr:
    """Write out named definitions, refusing those that swell by using one another."""
    sizes = {name: sum(1 for _ in walk(definitions.get(name, name))) for name in names(expr)}
    size = sum(sizes[node] if isinstance(node, str) else 1 for node in walk(expr))
    fix = "Simplify the definitions that this one uses."
    limits.check("terms", size, limits.EXPRESSION_TERMS, fix)
    result = substitute(expr, definitions)
    limits.check("levels of operations", _depth(result), 4 * limits.NESTING, fix)
    return result


def _depth(expr: Expr) -> int:
    return 1 + max(map(_depth, expr.args)) if isinstance(expr, Call) else 0


def evaluate(expr: Expr, values: Mapping[str, Any]) -> Any:
    """The value in floating point, elementwise. Overflow and 0/0 give inf and NaN quietly."""
    import numpy as np

    with np.errstate(all="ignore"):
        return _evaluate(expr, values)


def _evaluate(expr: Expr, values: Mapping[str, Any]) -> Any:
    if not isinstance(expr, Call):
        return values[expr] if isinstance(expr, str) else expr
    if expr.op != "*":
        return _operations()[expr.op](*(_evaluate(arg, values) for arg in expr.args))
    # A true division, so that X / N is exactly 1 at X = N.
    top, bottom = split_quotient(expr)
    product = math.prod(_evaluate(factor, values) for factor in top)
    return reduce(_operations()["/"], (_evaluate(factor, values) for factor in bottom), product)


def value_of(expr: Expr, values: Mapping[str, float]) -> float:
    """As `evaluate`, for single numbers. Plain arithmetic, as in most files, needs no NumPy."""
    if not isinstance(expr, Call):
        return values[expr] if isinstance(expr, str) else expr
    if expr.op == "neg":
        return -value_of(expr.args[0], values)
    if expr.op == "+":
        return reduce(operator.add, (value_of(term, values) for term in expr.args))
    if expr.op in ("*", "inv"):
        top, bottom = ([value_of(one, values) for one in side] for side in split_quotient(expr))
        if all(bottom):
            return reduce(operator.truediv, bottom, math.prod(top, start=1.0))
    return float(evaluate(expr, values))


def vanishes(expr: Expr, name: str, value: float) -> bool:
    """Whether the form of `expr` shows that it is zero where `name` has this value."""

    def fold(node: Expr) -> Expr:
        if not isinstance(node, Call):
            return value if node == name else node
        if all(isinstance(arg, float) for arg in node.args):
            return value_of(node, {})
        if node.op == "*" and 0.0 in node.args and math.inf not in node.args:
            return 0.0
        return node

    return rewrite(expr, fold) == 0.0


_PRECEDENCE = {"or": 1, "and": 2, "not": 3, "+": 5, "*": 6, "inv": 6, "neg": 7, "^": 8}
_PRECEDENCE |= dict.fromkeys(COMPARISONS, 4)


def to_text(expr: Expr, inside: int = 0) -> str:
    """Text that parses back to an equal value. `inside` is the enclosing precedence."""
    if isinstance(expr, str):
        return "time" if expr == TIME else expr
    if isinstance(expr, float):
        digits = repr(expr).removesuffix(".0")
        return f"({digits})" if digits[0] == "-" and inside >= _PRECEDENCE["neg"] else digits
    op, args = expr
    if op in FUNCTIONS:
        return f"{op}({', '.join(map(to_text, args))})"
    level = _PRECEDENCE[op]
    if op in ("*", "inv"):
        top, bottom = split_quotient(expr)
        text = " * ".join(to_text(factor, level) for factor in top) or "1"
        text += "".join(f" / {to_text(factor, level)}" for factor in bottom)
    elif op in ("neg", "not"):
        text = ("-" if op == "neg" else "not ") + to_text(args[0], level)
    else:
        text = ("^" if op == "^" else f" {op} ").join(to_text(arg, level) for arg in args)
    return f"({text})" if level <= inside else text.replace("+ -", "- ")
