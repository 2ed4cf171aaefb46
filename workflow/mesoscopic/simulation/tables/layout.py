"""A model as tables of numbers, for the kernels that are not written out for it.

`table` holds whole numbers: a header, the formulas' records, and families of lists. `work` holds
the formulas' constants and the kernel's scratch space. Formulas of one shape share their code, so a
model of thousands of reactions compiles as quickly as one of three.

A row of the log is the time, the variables, whether each trigger was true, and the length of the
last window of time.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from textwrap import indent
from typing import Any

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.intervals import Intervals, Span
from mesoscopic.model.lattice import Floats
from mesoscopic.model.reactions import TIME
from mesoscopic.model.system import System
from mesoscopic.simulation.engine import Kernel
from mesoscopic.simulation.kernels.cache import stage
from mesoscopic.simulation.kernels.primitives import inlined, invoke
from mesoscopic.simulation.kernels.source import HEADER, STAGE_SIGNATURE, STEPS, Source

_FORMULA_SIGNATURE = "float64(CPointer(float64), int64, CPointer(float64), CPointer(int64), int64)"
_HEADER_SIZE = 32
_WINDOW = "(window)"

# The header. A kernel's own entries follow, from OWN on.
FORMULAS, WIDTH, SPECIES, FLAGS, WHOLE_COUNTS, WAITING, CEILINGS = range(7)
EVENTS, TURNINGS, TIMED, OWN = range(7, 11)
LEAST = 0  # in `work`: where a formula for a rate's bounds leaves the lower one


class Tables:
    """Collects the tables. Its methods say where they have put things."""

    def __init__(self, system: System, whole_counts: bool) -> None:
        model = self.model = system.model
        self.system = system
        flags = [f"(trigger {index})" for index in range(len(model.events))]
        names = [TIME, *model.variables, *flags, *[_WINDOW] * model.depends_on_time]
        self.column = {name: index for index, name in enumerate(names)}
        self._table, self._work = [0] * _HEADER_SIZE, [0.0]
        self._shapes: dict[str, int] = {}
        self.set(WIDTH, len(names))
        self.set(SPECIES, len(model.species))
        self.set(FLAGS, 1 + len(model.variables))
        self.set(WHOLE_COUNTS, whole_counts)

    def set(self, entry: int, value: int) -> None:
        self._table[entry] = int(value)

    def numbers(self, values: Sequence[float] | Floats) -> int:
        """Put numbers in `work`."""
        self._work.extend(values)
        return len(self._work) - len(values)

    def scratch(self, size: int) -> int:
        return self.numbers([0.0] * size)

    def family(self, entry: int, lists: Sequence[Sequence[int]]) -> None:
        """Stored as their number, where each begins, and their contents. `span` reads them."""
        self._table.append(len(lists))
        self.set(entry, len(self._table))
        self._table += accumulate(map(len, lists), initial=len(self._table) + len(lists) + 1)
        self._table += [int(number) for numbers in lists for number in numbers]

    def steps(self, change: Sequence[int]) -> list[int]:
        """A change of state as (column, step) pairs."""
        return [n for column, step in enumerate(change, start=1) if step for n in (column, step)]

    def formula(self, expr: Expr) -> int:
        reads = [name for name in ex.names(expr) if name in self.column]
        source = Source(reads, self.system.constants)
        return self._record(source, source.emit(source.local(expr)))

    def bounds(self, expr: Expr) -> int:
        """A formula for the most of `expr` in the row's window of time, which leaves its LEAST."""
        reads = [name for name in ex.names(TIME, _WINDOW, expr) if name in self.column]
        source = Source(reads, self.system.constants)
        window = Span("x0", source.let("x0 + x1"))
        span = Intervals(window, lambda part: source.emit(source.local(part)), source.emit).of(expr)
        source.lines.append(f"constants[{LEAST}] = {span.low}")
        return self._record(source, str(span.high))

    def kernel(self, advance: Callable[..., Any]) -> Kernel:
        """Its buffer has room for one row."""
        system, model = self.system, self.model
        self.set(FORMULAS, stage(_formula_source(list(self._shapes)), _FORMULA_SIGNATURE).address)
        switches = [system.constants[name] for name in model.variables[len(model.species) :]]
        flags = [event.true_before_start for event in model.events]
        first_row = [0.0, *system.initial, *switches, *flags, *[1.0] * model.depends_on_time]
        return Kernel(
            address=stage(advance, STAGE_SIGNATURE).address,
            constants=np.array(self._work, dtype=float),
            table=np.array(self._table, dtype=np.int64),
            first_row=np.array(first_row, dtype=float),
            slots=len(first_row) // STEPS + 1,
        )

    def _record(self, source: Source, result: str) -> int:
        """A formula's record: its shape, its first constant, and the columns that it reads."""
        constants = source.constants
        lines = [f"x{i} = log[row + table[at + {2 + i}]]" for i in range(len(source.variables))]
        lines += [f"c{i} = constants[first + {i}]" for i in range(len(constants))]
        code = "\n".join([*lines, *source.lines, f"return {result}"])
        record = [self._shapes.setdefault(code, len(self._shapes)), self.numbers(constants)]
        record += [self.column[name] for name in source.variables]
        self._table += record
        return len(self._table) - len(record)


def _formula_source(shapes: list[str]) -> str:
    branches = [f"if shape == {i}:\n{indent(body, '    ')}\n" for i, body in enumerate(shapes)]
    body = f"shape, first = table[at], table[at + 1]\n{''.join(branches)}return np.nan\n"
    return f"{HEADER}\ndef kernel(log, row, constants, table, at):\n{indent(body, '    ')}"


@inlined
def value(formula: int, log: Any, row: int, work: Any, table: Any) -> float:
    return invoke(table[FORMULAS], (log, row, work, table, formula))


@inlined
def count(table: Any, family: int) -> int:
    return table[table[family] - 1]


@inlined
def span(table: Any, family: int, index: int) -> tuple[int, int]:
    """Where one of a family's lists begins and ends in the table."""
    return table[table[family] + index], table[table[family] + index + 1]


@inlined
def next_row(log: Any, step: int, table: Any) -> int:
    """Begin the row that follows `step` as a copy of it."""
    width = table[WIDTH]
    row = (step + 1) * width
    for column in range(width):
        log[row + column] = log[row - width + column]
    return row


@inlined
def move(first: int, end: int, times: float, log: Any, row: int, table: Any) -> None:
    """Make the change whose (column, step) pairs lie between two places, so many times."""
    for at in range(first, end, 2):
        log[row + table[at]] += times * table[at + 1]
