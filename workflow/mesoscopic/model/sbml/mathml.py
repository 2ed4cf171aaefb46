"""MathML, as libsbml holds it, to and from expression trees."""

import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import libsbml

from mesoscopic.errors import ModelError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.reactions import TIME
from mesoscopic.model.sbml.functions import WRITTEN_OUT

_SPELLING = {"log": "LN", "ceil": "CEILING", "asin": "ARCSIN", "acos": "ARCCOS", "atan": "ARCTAN"}
_SAME = [name for name in ex.FUNCTIONS if name not in ("sqrt", "log10", "if")]
_KINDS = {
    **{op: getattr(libsbml, f"AST_FUNCTION_{_SPELLING.get(op, op.upper())}") for op in _SAME},
    **{op: getattr(libsbml, f"AST_LOGICAL_{op.upper()}") for op in ex.LOGIC},
    **{
        op: getattr(libsbml, f"AST_RELATIONAL_{name}")
        for op, name in zip(ex.COMPARISONS, ["LEQ", "GEQ", "EQ", "NEQ", "LT", "GT"], strict=True)
    },
}
_OPS = {kind: op for op, kind in _KINDS.items()}
_SYMBOLS = {libsbml.AST_FUNCTION_DELAY: "delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}
_CONSTANTS = {
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: 6.02214179e23,  # the value that SBML Level 3 fixes
}
_BUILDERS = {getattr(libsbml, f"AST_{kind}"): build for kind, build in WRITTEN_OUT.items()}


def from_mathml(node: Any, call_function: Callable[[str, list[Expr]], Expr]) -> Expr:
    """`call_function` writes out a call of one of the file's own functions."""
    if node is None:
        raise ModelError("the math is missing. Add it.")
    kind = node.getType()
    if kind == libsbml.AST_REAL_E:  # libsbml multiplies, and makes 3e-1 more than 0.3
        return float(f"{Decimal(repr(node.getMantissa())):f}e{node.getExponent()}")
    if node.isNumber():
        return float(node.getValue())
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if kind in (libsbml.AST_NAME, libsbml.AST_NAME_TIME):
        return node.getName() if kind == libsbml.AST_NAME else TIME
    args = [from_mathml(node.getChild(i), call_function) for i in range(node.getNumChildren())]
    if kind == libsbml.AST_FUNCTION:
        return call_function(node.getName(), args)
    name = _SYMBOLS.get(kind) or node.getName()
    if kind not in _BUILDERS and kind not in _OPS:
        raise ModelError(f"the function '{name}' is not supported. Write the formula without it.")
    if not node.hasCorrectNumberArguments() or not (args or kind in _BUILDERS):
        raise ModelError(f"'{name or node.getOperatorName()}' has the wrong number of arguments.")
    if kind in _BUILDERS:
        return _BUILDERS[kind](*args)
    op = _OPS[kind]
    if op in ex.COMPARISONS and len(args) > 2:
        return ex.call("and", *(ex.call(op, *args[i : i + 2]) for i in range(len(args) - 1)))
    return args[0] if len(args) == 1 and op in ("min", "max") else ex.call(op, *args)


def long_digits(value: float) -> str | None:
    """A number in full, if the 15 digits that libsbml writes would change it."""
    is_changed = math.isfinite(value) and float(f"{value:.15g}") != value
    return f"{Decimal(repr(float(value))):f}" if is_changed else None


def to_mathml(expr: Expr, ids: Mapping[str, str]) -> Any:
    def node(kind: int, *args: Expr) -> Any:
        parent = libsbml.ASTNode(kind)
        for arg in args:
            parent.addChild(to_mathml(arg, ids))
        return parent

    if isinstance(expr, float) and (digits := long_digits(expr)):
        leaf = node(libsbml.AST_NAME)  # the writer makes a number of it again
        leaf.setName(digits)
        return leaf
    if not isinstance(expr, Call):
        is_name = isinstance(expr, str)
        leaf = node(libsbml.AST_NAME_TIME if expr == TIME else libsbml.AST_NAME)
        leaf.setName(ids.get(str(expr), "time")) if is_name else leaf.setValue(expr)
        return leaf
    op, args = expr
    top, bottom = ex.split_quotient(expr)
    if bottom:
        return node(libsbml.AST_DIVIDE, ex.multiply(*top), ex.multiply(*bottom))
    if op == "if":
        is_test = ex.is_call(args[0], *ex.COMPARISONS, *ex.LOGIC)
        test = args[0] if is_test else ex.call("!=", args[0], 0.0)
        return node(libsbml.AST_FUNCTION_PIECEWISE, args[1], test, args[2])
    if op in ("sqrt", "log10"):
        kind = libsbml.AST_FUNCTION_ROOT if op == "sqrt" else libsbml.AST_FUNCTION_LOG
        return node(kind, 2.0 if op == "sqrt" else 10.0, *args)
    arithmetic = {"+": libsbml.AST_PLUS, "*": libsbml.AST_TIMES, "neg": libsbml.AST_MINUS}
    return node((_KINDS | arithmetic | {"^": libsbml.AST_FUNCTION_POWER})[op], *args)
