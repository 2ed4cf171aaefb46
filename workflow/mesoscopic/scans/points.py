"""Tables of points: a column for each parameter, and a row for each point."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from mesoscopic import limits, tables
from mesoscopic.diagnostics import warn
from mesoscopic.errors import FileError, check_choice, located, quoted, suggestion
from mesoscopic.model.lattice import Floats
from mesoscopic.model.parser import NAME, number
from mesoscopic.tables import Rows, Table


def read_points(path: Path, known: Collection[str]) -> dict[str, Floats]:
    """A column for each parameter in the table. `known` are the names that it may use."""

    def merit(rows: Rows) -> tuple[int, int, bool]:
        score, index = _header(rows, known)
        cells = rows[index][1] if rows else []
        names = sum(bool(re.fullmatch(NAME, _spelt_as(cell, known))) for cell in cells)
        return score, names, all(tables.is_number(row[-1]) for _, row in rows[index + 1 :])

    table = tables.read_cells(path, merit, "points", limits.GRID_POINTS)
    with located(path):
        columns, notes = _columns(table, known)
    for note in notes:
        warn(f"{path}: {note}")
    return columns


def _spelt_as(cell: Any, known: Collection[str]) -> str:
    """The name without its unit, or the known one that differs only in case, if there is one."""
    written = tables.name_and_unit(cell)[0]
    alike = [name for name in known if name.lower() == written.lower()]
    return alike[0] if len(alike) == 1 else written


def _header(rows: Rows, known: Collection[str]) -> tuple[int, int]:
    """How many known names the likeliest header has, and its index."""
    top = rows[: tables.TITLE_ROWS]
    scores = [sum(_spelt_as(cell, known) in known for cell in cells) for _, cells in top]
    return max(((score, i) for i, score in enumerate(scores)), key=lambda s: s[0], default=(0, 0))


def _columns(table: Table, known: Collection[str]) -> tuple[dict[str, Floats], list[str]]:
    """The parameters' columns, and notes of what else there is."""
    index = _header(table.rows, known)[1]
    body = table.rows[index + 1 :]
    if body and tables.is_units(body[0][1]):
        body = body[1:]
    if not body:
        raise FileError("there are no points. Put the parameters' names above a row for each.")
    header_line, header = table.rows[index]
    header = [_spelt_as(cell, known) for cell in header]
    # A column of remarks has no number in it. One that has may be a misspelt parameter.
    numbered = {i for _, cells in body for i, cell in enumerate(cells) if _is_arithmetic(cell)}
    numbered -= {i for i, name in enumerate(header) if tables.heads_row_names(name)}
    names = [name for i, name in enumerate(header) if name in known or i in numbered]
    if not names:
        raise FileError(
            f"line {header_line}: no column is a parameter. {suggestion(header[0], known)}"
        )
    with located(f"line {header_line}"):
        for name in names:
            check_choice("column", name, known)
            if names.count(name) > 1:
                raise FileError(f"the column '{name}' appears twice. Keep one.")
    mark = tables.decimal_mark(body, table.delimiter)
    tables.refuse_unnamed_values(header, body)
    tables.refuse_uncomputed(c for name in names for c in tables.column(body, header.index(name)))
    columns: dict[str, list[float]] = {name: [] for name in names}
    for line, cells in body:
        for name, cell in zip(header, [*cells, *[""] * (len(header) - len(cells))], strict=True):
            if name in columns:
                try:
                    columns[name].append(_number(cell, mark))
                except ValueError:
                    with located(f"line {line}, column {name}"):
                        raise
    others = [(name, tables.column(body, i)) for i, name in enumerate(header) if name not in names]
    remarks = [name for name, cells in others if any(cells) and not tables.are_row_numbers(cells)]
    fix = "Give a column of values the name of its parameter, and remove any other."
    notes = tables.passed_over(table, table.rows[:index], body, remarks, fix)
    return {name: np.array(values) for name, values in columns.items()}, notes


def _is_arithmetic(cell: Any) -> bool:
    return bool(re.fullmatch(r"[-+0-9.,'/eE^* ]*[0-9][-+0-9.,'/eE^* ]*", str(cell)))


def _number(cell: Any, mark: str | None) -> float:
    value = tables.read_number(cell, mark)
    if value is not None and np.isfinite(value):
        return value
    if cell == "":
        raise FileError("this cell is empty. Fill it in, or remove the row.")
    if not _is_arithmetic(cell) or " " in str(cell):
        raise FileError(f"expected a number such as 0.05, 1e-3 or 1/250, not {quoted(cell)}.")
    return number(cell)
