"""Expression trees to the straight-line source of a kernel.

The source holds no name of the user's. Variables become x0, x1, …, and whatever does not depend on
them becomes c0, c1, …, worked out beforehand and passed in, so that a whole scan compiles once.
"""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from textwrap import indent

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.kernels.streams import VECTOR

STEPS = 32  # in one chunk
HEADER = """\
import numpy as np
from mesoscopic.simulation.kernels.primitives import (
    LN2, assume_no_overlap, bits_if, ceil, exp, floor, fma, from_bits, invoke, likely, log2_of,
    select, select_below, split_log, sqrt, to_bits,
)
from mesoscopic.simulation.kernels.streams import next_pair

"""
STAGE_SIGNATURE = f"float64({'CPointer(float64), ' * 3}CPointer(int64), CPointer(uint64), int64)"
MEASURE_SIGNATURE = f"float64({'CPointer(float64), ' * 3}int64, int64)"
_OWN_FUNCTIONS = ("exp", "sqrt", "floor", "ceil", "abs")
_PARTIAL = ("sqrt", "log", "log10", "asin", "acos", "^", "inv")  # undefined for some numbers
_NUMPY_NAMES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}


class Source:
    """Collects the lines of a kernel's body, computing each distinct subexpression once."""

    def __init__(self, variables: Sequence[str], values: Mapping[str, float]) -> None:
        self.variables = {name: f"x{i}" for i, name in enumerate(variables)}
        self.values = values
        self.lines: list[str] = []
        self._numbers = itertools.count()
        self._constants: dict[Expr, str] = {}
        self._computed: dict[Expr, str] = {}

    @property
    def constants(self) -> Floats:
        return np.array([ex.evaluate(expr, self.values) for expr in self._constants], dtype=float)

    def is_constant(self, expr: Expr) -> bool:
        if isinstance(expr, Call):
            return all(map(self.is_constant, expr.args))
        return expr not in self.variables

    def local(self, expr: Expr) -> Expr:
        """`expr` in the kernel's own names."""
        if self.is_constant(expr):
            return self._constants.setdefault(expr, f"c{len(self._constants)}")
        if not isinstance(expr, Call):
            return self.variables[str(expr)]
        op, args = expr
        if op == "^" and self.is_constant(args[1]):
            exponent = float(ex.evaluate(args[1], self.values))
            if exponent.is_integer() and 1 <= exponent <= 8:
                return ex.multiply(*[self.local(args[0])] * int(exponent))
        if op == "*":
            top, bottom = ex.split_quotient(expr)
            inverses = [ex.call("inv", self.local(factor)) for factor in bottom]
            return ex.multiply(*map(self.local, top), *inverses)
        if op in ("min", "max"):
            return self._extreme(op, args)
        return ex.call(op, *map(self.local, args))

    def _extreme(self, op: str, args: Sequence[Expr]) -> Expr:
        """The processor's minimum and maximum pass on a NaN only from their first argument."""
        args = sorted(args, key=self._may_be_nan, reverse=True)
        result = ex.call(op, *map(self.local, args))
        for arg in map(self.local, filter(self._may_be_nan, args[1:])):
            result = ex.call("if", ex.call("==", arg, arg), result, arg)
        return result

    def _may_be_nan(self, expr: Expr) -> bool:
        if self.is_constant(expr):
            return bool(np.isnan(ex.evaluate(expr, self.values)))
        return isinstance(expr, Call) and (
            expr.op in _PARTIAL or any(map(self._may_be_nan, expr.args))
        )

    def local_sum(self, expr: Expr) -> Expr:
        """A sum of rates, with each term's constants gathered and shared factors pulled out."""
        terms = []
        for term in ex.operands(expr, "+"):
            factors = ex.operands(term, "*")
            constant = ex.multiply(*filter(self.is_constant, factors))
            varying = ex.multiply(*(factor for factor in factors if not self.is_constant(factor)))
            parts = [self.local(part) for part in (constant, varying) if part != 1.0]
            terms.append(list(ex.operands(ex.multiply(*parts), "*")))
        return _horner(terms)

    def heading(self, step: str) -> None:
        """Name the step that follows, for whoever reads the kernel."""
        self.lines.append(f"# {step}")

    def let(self, code: str, name: str | None = None) -> str:
        """Add a line that computes `code`, and return the name that holds its value."""
        name = name or f"v{next(self._numbers)}"
        self.lines.append(f"{name} = {code}")
        return name

    def emit(self, expr: Expr) -> str:
        """Add the lines that compute a local expression, and return what holds its value."""
        if not isinstance(expr, Call):
            return str(expr).replace("inf", "np.inf") if isinstance(expr, float) else expr
        if expr not in self._computed:
            self._computed[expr] = self.let(self._code(expr))
        return self._computed[expr]

    def test(self, expr: Expr) -> str:
        """Code for the truth of a local expression."""
        if not (isinstance(expr, Call) and expr.op in (*ex.COMPARISONS, *ex.LOGIC)):
            return f"({self.emit(expr)} != 0.0)"
        op, args = expr
        if op in ex.COMPARISONS:
            return f"({self.emit(args[0])} {op} {self.emit(args[1])})"
        if op == "not":
            return f"(not {self.test(args[0])})"
        result = self.test(args[0])
        for arg in args[1:]:
            result = self.let(f"{result} {'&' if op == 'and' else '|'} {self.test(arg)}")
        return result

    def _code(self, expr: Call) -> str:
        op, args = expr
        if op in (*ex.COMPARISONS, *ex.LOGIC):
            return f"select({self.test(expr)}, 1.0, 0.0)"
        if op == "if":
            return f"select({self.test(args[0])}, {self.emit(args[1])}, {self.emit(args[2])})"
        if op in ("+", "*", "min", "max"):
            result = self.emit(args[0])
            for arg in args[1:-1]:
                result = self.let(self._combine(op, result, arg))
            return self._combine(op, result, args[-1])
        values = [self.emit(arg) for arg in args]
        if op in ("neg", "inv", "^"):
            return {"neg": "-{}", "inv": "1.0 / {}", "^": "{} ** {}"}[op].format(*values)
        function = op if op in _OWN_FUNCTIONS else f"np.{_NUMPY_NAMES.get(op, op)}"
        return f"{function}({values[0]})"

    def _combine(self, op: str, left: str, right: Expr) -> str:
        if isinstance(right, Call):
            if op == "*" and right.op == "inv":
                return f"{left} / {self.emit(right.args[0])}"
            if op == "+" and right.op == "*" and not ex.is_call(right.args[-1], "inv"):
                *first, last = right.args
                return f"fma({self.emit(ex.multiply(*first))}, {self.emit(last)}, {left})"
        value = self.emit(right)
        if op in ("min", "max"):
            return f"select({value} {'<' if op == 'min' else '>'} {left}, {value}, {left})"
        return f"{left} {op} {value}"

    def row_size(self, lanes: int) -> int:
        return (1 + len(self.variables)) * lanes

    def loads(self, lanes: int) -> list[str]:
        """The lines that read the variables from the log's `row`."""
        names = self.variables.values()
        return [f"{name} = log[row + {i * lanes}]" for i, name in enumerate(names, start=1)]

    def lane_loop(
        self, lanes: int, following: Sequence[str] = (), before: str = "", after: str = ""
    ) -> str:
        """The kernel: the body for every step of a chunk and, innermost, every busy lane.

        log[step, column, lane] holds the time and then the variables, and `following` gives the
        variables after the step. All offsets are literals, so LLVM can see that lanes are
        independent. `before` and `after` run once for the chunk.
        """
        size = self.row_size(lanes)
        offsets = {name: i * lanes for i, name in enumerate(self.variables.values(), start=1)}
        head = [f"{name} = constants[{i}]" for i, name in enumerate(self._constants.values())]
        loads = self.loads(lanes)
        stores = [
            f"log[row + {size + offset}] = {value}"
            for offset, value in zip(offsets.values(), following, strict=False)
        ]
        if lanes == 1 and following:
            # A lone path waits on each step's result, so its state stays in registers.
            head, loads = [*head, "row = 0", *loads], []
            stores += [f"{name} = log[row + {size + offset}]" for name, offset in offsets.items()]
        body = [f"row = step * {size} + lane", *loads, *self.lines, *stores]
        # A few idle lanes cost less than a scalar loop for the remainder.
        width = "width = 1" if lanes == 1 else f"width = (busy + {VECTOR - 1}) & -{VECTOR}"
        # With no step to take, it only measures some rows of the log.
        steps, inputs = (STEPS, "table, streams") if following else ("rows", "rows")
        loops = [f"for step in range({steps}):", "    for lane in range(width):"]
        start = ["assume_no_overlap()", width, *head, before]
        lines = [*start, *loops, *(" " * 8 + line for line in body), after, "return 0.0\n"]
        signature = f"def kernel(log, buffer, constants, {inputs}, busy):\n"
        return f"{HEADER}\n{signature}" + indent("\n".join(lines), " " * 4)


def buffered(slot: int, lanes: int | str) -> str:
    """This step and lane's entry of buffer[slot, step, lane], whose last axis has `lanes`."""
    return f"buffer[(step + {slot * STEPS}) * {lanes} + lane]"


def measuring_source(source: Source, exprs: Sequence[Expr], lanes: int) -> str:
    """A kernel that evaluates `exprs` along the log, one slot of the buffer each."""
    for slot, expr in enumerate(exprs):
        source.lines.append(f"{buffered(slot, lanes)} = {source.emit(source.local(expr))}")
    return source.lane_loop(lanes)


def _horner(terms: list[list[Expr]], depth: int = 0) -> Expr:
    """s·y + c·x·y + h·x·x·y becomes y·(s + x·(c + h·x))."""
    counts = Counter(factor for term in terms for factor in dict.fromkeys(term))
    shared, times = counts.most_common(1)[0] if counts else (1.0, 0)
    if times < 2 or depth > 20:
        return ex.add(*(ex.multiply(*term) for term in sorted(terms, key=len)))
    others = [term for term in terms if shared not in term]
    inner = [t[: t.index(shared)] + t[t.index(shared) + 1 :] for t in terms if shared in t]
    return ex.add(_horner(others, depth + 1), ex.multiply(_horner(inner, depth + 1), shared))
