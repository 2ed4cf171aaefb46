"""Many expressions evaluated together, in a few array operations.

Every distinct subexpression has a place on a tape. Those with the same operation at the same depth
are worked out in one call, so a thousand rates cost little more than one, and nothing is compiled.
A short tape at one point is faster still as plain Python, written from the places' numbers alone.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.lattice import Floats

_ARITHMETIC = {"+": np.add, "*": np.multiply, "/": np.divide, "^": np.power, "neg": np.negative}
_FLOATS_PER_ARRAY = 40  # operations on floats that cost as much as one on arrays
_ON_FLOATS = {op: f"math.{op}" for op in ex.FUNCTIONS if hasattr(math, op)}
_ON_FLOATS |= {"^": "math.pow", "abs": "abs", "min": "min", "max": "max", "neg": "-"}


class Tape:
    def __init__(
        self, exprs: Sequence[Expr], inputs: Sequence[str], constants: Mapping[str, float]
    ) -> None:
        self._constants, self._input_count = constants, len(inputs)
        self._places: dict[Any, int] = {name: place for place, name in enumerate(inputs)}
        self._depths = [0] * len(inputs)
        self._numbers: dict[int, float] = {}
        self._calls: dict[tuple[int, str, int], list[tuple[int, ...]]] = defaultdict(list)
        self._outputs = np.array([self._place_of(expr) for expr in exprs], dtype=int)
        self._blank = np.zeros(len(self._depths))
        self._blank[list(self._numbers)] = list(self._numbers.values())
        self._steps: list[Any] = [
            (_operation(op, arity), *np.array(calls).T.copy())
            for (_, op, arity), calls in sorted(self._calls.items())
        ]

    def __call__(self, inputs: Floats) -> Floats:
        """From [input] to [expression], or from [input, point] to [expression, point]."""
        is_one = inputs.ndim == 1
        if is_one and self._on_floats:
            with suppress(ArithmeticError, ValueError):  # where arrays give inf or NaN
                return np.array(self._on_floats(*inputs.tolist()), dtype=float)
        tape = self._blank.copy() if is_one else self._blank[:, None].repeat(inputs.shape[1], 1)
        tape[: len(inputs)] = inputs
        with np.errstate(all="ignore"):
            for operation, results, *arguments in self._steps:
                tape[results] = operation(*[tape[places] for places in arguments])
        return tape[self._outputs]

    @cached_property
    def _on_floats(self) -> Callable[..., list[float]] | None:
        calls = [(op, call) for (_, op, _), alike in sorted(self._calls.items()) for call in alike]
        loses_nan = any(op in ("min", "max") for op, _ in calls) and np.isnan(self._blank).any()
        if loses_nan or len(calls) > _FLOATS_PER_ARRAY * len(self._steps):
            return None
        lines = [f"def run({', '.join(f'x{place}' for place in range(self._input_count))}):"]
        for op, (result, *places) in calls:
            lines.append(f"    x{result} = {_as_python(op, [f'x{place}' for place in places])}")
        lines.append(f"    return [{', '.join(f'x{place}' for place in self._outputs)}]")
        known: dict[str, Any] = {f"x{place}": value for place, value in self._numbers.items()}
        known["math"] = math
        exec("\n".join(lines), known)
        return known["run"]

    def _place_of(self, expr: Expr) -> int:
        if isinstance(expr, str) and expr in self._places:
            return self._places[expr]
        if not isinstance(expr, Call):
            return self._number(self._constants[expr] if isinstance(expr, str) else expr)
        if expr.op == "*":
            top, bottom = ex.split_quotient(expr)
            place = self._paired("*", [self._place_of(factor) for factor in top or [1.0]])
            for factor in bottom:
                place = self._call("/", place, self._place_of(factor))
            return place
        places = [self._place_of(arg) for arg in expr.args]
        return self._paired("+", places) if expr.op == "+" else self._call(expr.op, *places)

    def _paired(self, op: str, places: list[int]) -> int:
        """A long sum or product as a balanced tree, which keeps the tape shallow."""
        if len(places) == 1:
            return places[0]
        half = len(places) // 2
        return self._call(op, self._paired(op, places[:half]), self._paired(op, places[half:]))

    def _number(self, value: float) -> int:
        place = self._claim(float(value), depth=0)
        self._numbers[place] = float(value)
        return place

    def _call(self, op: str, *places: int) -> int:
        if all(place in self._numbers for place in places):
            with np.errstate(all="ignore"):
                return self._number(_operation(op, len(places))(*map(self._numbers.get, places)))
        if (op, places) not in self._places:
            depth = 1 + max(self._depths[place] for place in places)
            self._calls[depth, op, len(places)].append((self._claim((op, places), depth), *places))
        return self._places[op, places]

    def _claim(self, key: Any, depth: int) -> int:
        if key not in self._places:
            self._places[key] = len(self._depths)
            self._depths.append(depth)
        return self._places[key]


def _as_python(op: str, args: list[str]) -> str:
    if op in _ON_FLOATS:
        return f"{_ON_FLOATS[op]}({', '.join(args)})"
    if op == "if":
        return f"{args[1]} if {args[0]} else {args[2]}"
    if op == "inv":
        return f"1 / {args[0]}"
    written = f"not {args[0]}" if op == "not" else f" {op} ".join(args)
    return written if op in _ARITHMETIC else f"1.0 if {written} else 0.0"


def _operation(op: str, arity: int) -> Callable[..., Any]:
    if op in _ARITHMETIC:
        return _ARITHMETIC[op]
    names = [str(position) for position in range(arity)]
    return lambda *args: ex.evaluate(ex.call(op, *names), dict(zip(names, args, strict=True)))
