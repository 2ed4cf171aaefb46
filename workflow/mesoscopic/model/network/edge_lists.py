"""Edge lists as people save them: two nodes and perhaps a weight in each row."""

import re
import unicodedata
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mesoscopic import limits, tables
from mesoscopic.diagnostics import warn
from mesoscopic.errors import FileError, located, quoted
from mesoscopic.model.network.graph import Network, from_edges
from mesoscopic.tables import Rows

_SOURCE = re.compile(r"(source|src|from|tail|ego|sender|start|origin)(node)?(id)?")
_TARGET = re.compile(r"(target|tgt|dst|dest|to|head|alter|receiver|end|destination)(node)?(id)?")
_EITHER_END = re.compile(r"(node|vertex|id|name|individual|person|actor|v)[12ab]|[uvij]")
_WEIGHT = re.compile(r"(edge)?weights?|w|wt|strength|value|count")
_WHOLE = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.0+)?|[0-9](\.[0-9]+)?[eE]\+[0-9]{2}")
_ATTRIBUTE = re.compile(r"""['"]weight['"]:\s*(?:np\.\w+\()?([^,})]*)""")  # as networkx writes
_UNSPLIT = re.compile(r".*\{.*|\S+\s+\S+\s+[0-9]+|[0-9]+\s+[0-9]+")
_SAYS_DIRECTED = re.compile(r"(?<!not )\b(directed|asym)\b", re.IGNORECASE)
_MISSING = ("NA", "NaN", "nan", "n/a", "N/A", "#N/A", "null", "NULL")
_FEW = 2  # words among numbers


class _Columns(NamedTuple):
    source: int = 0
    target: int = 1
    weight: int | None = 2
    kind: int | None = None
    """Gephi's `Type`, which says Directed or Undirected."""
    width: int = 3


def read_edge_list(path: Path, directed: bool | None) -> Network:
    table = tables.read_cells(path, _merit, "edges", limits.NEIGHBOURS)
    with located(path):
        columns, rows = _layout(list(_without_remarks(table)), path)
        if all(len(cells) < 2 for _, cells in rows):
            raise FileError("there are no edges. Give two nodes in each row.")
        labels, ends, edges = _nodes(rows, columns, path)
        weights = _weights(edges, columns.weight, table.delimiter)
        is_directed: Any = bool(directed)
        if directed is None and columns.kind is not None:
            is_directed = [str(_cell(row, columns.kind)).lower() == "directed" for _, row in edges]
        elif directed is None and _claims_direction(table):
            raise FileError(
                "a comment calls these edges directed. Say whether to take them so, as in "
                f"{path.name}:directed=true."
            )
        return from_edges(ends, weights, labels, is_directed, file=path.name)


def _merit(rows: Rows) -> tuple[float]:
    return (sum(len(cells) > 1 and not _UNSPLIT.fullmatch(str(cells[0])) for _, cells in rows),)


def _claims_direction(table: tables.Table) -> bool:
    remarks = table.comments + [row for row in table.rows[:9] if str(row[1][0]).startswith("%")]
    return any(_SAYS_DIRECTED.search(" ".join(map(str, cells))) for _, cells in remarks)


def _without_remarks(table: tables.Table) -> Iterator[tuple[int, list[Any]]]:
    """And with networkx's {'weight': 2} as a plain weight."""
    is_blank_separated = table.delimiter in ("\t", " ")
    for line, cells in table.rows:
        if str(cells[0]).startswith(("%", "//", "sep=")):
            continue
        if is_blank_separated:
            cells = [cells[0].partition(" #")[0].strip(), *cells[1:]]
        if table.delimiter == " " or (is_blank_separated and _UNSPLIT.fullmatch(cells[0])):
            parts = "\t" if table.delimiter == " " else None
            cells = [part for cell in cells for part in cell.split(parts) if part]
        if len(cells) > 2 and str(cells[2]).startswith("{"):
            weight = _ATTRIBUTE.search(",".join(map(str, cells[2:])).replace(":,", ":"))
            cells = [*cells[:2], weight[1].strip() if weight else "1"]
        elif is_blank_separated and len(cells) > 2:
            cells = cells[: next((i for i, c in enumerate(cells) if c[:1] == "#"), len(cells))]
        yield line, cells


def _layout(rows: Rows, path: Path) -> tuple[_Columns, Rows]:
    """The columns, and the rows under any title and header."""
    for index, (_, cells) in enumerate(rows[: tables.TITLE_ROWS]):
        columns = _named_columns(cells)
        if columns and not _recurs(cells[columns.source], cells[columns.target], rows, index):
            body = rows[index + 1 :]
            if columns.weight is None and body:
                _remark_on_third_column(cells, body[-1][1], columns, path)
            return columns, body[bool(body and _is_units(body[0][1])) :]
    start = next((i for i, (_, cells) in enumerate(rows) if _are_numbers(cells[:2])), len(rows))
    if start < min(tables.TITLE_ROWS, len(rows)) and all(_are_numbers(c) for _, c in rows[start:]):
        above = [cell for _, cells in rows[:start] for cell in cells]
        if not any(map(tables.is_number, above)):
            return _Columns(), rows[start:]
    if len(rows) > 1:
        first, second = rows[0][1], rows[1][1]
        if len(first) == len(second) == 3 and _are_numbers(second[2:]) > _are_numbers(first[2:]):
            return _Columns(), rows[1:]
        is_text = len(first) == 2 and not any(map(tables.is_number, first))
        if is_text and len(rows) > 3 and not _recurs(first[0], first[1], rows, 0):
            warn(
                f"{path}: the first row is taken as an edge between {quoted(first[0])} and "
                f"{quoted(first[1])}, which occur nowhere else. Head the columns source and "
                "target, to leave no doubt."
            )
    return _Columns(), rows


def _remark_on_third_column(
    header: list[Any], row: list[Any], columns: _Columns, path: Path
) -> None:
    """Numbers after the two nodes are most often weights under another name."""
    is_last = len(header) == 3 and {columns.source, columns.target} == {0, 1}
    if is_last and tables.is_number(_cell(row, 2)):
        warn(
            f"{path}: the column {quoted(header[2])} is passed over. Call it weight if it "
            "holds weights, or else remove it."
        )


def _named_columns(cells: list[Any]) -> _Columns | None:
    names = [re.sub(r"[\W_]", "", tables.name_and_unit(cell)[0].lower()) for cell in cells]

    def matching(pattern: re.Pattern[str]) -> list[int]:
        return [index for index, name in enumerate(names) if pattern.fullmatch(name)]

    ends = matching(_SOURCE)[:1] + matching(_TARGET)[:1]
    ends = ends if len(ends) == 2 else matching(_EITHER_END)
    if len(ends) != 2:
        return None
    weights = sorted(matching(_WEIGHT), key=lambda index: "weight" not in names[index])
    kind = names.index("type") if "type" in names else None
    return _Columns(ends[0], ends[1], weights[0] if weights else None, kind, len(names))


def _recurs(one: Any, other: Any, rows: Rows, index: int) -> bool:
    """Whether another row has either, which shows them to be nodes and not a header."""
    own = rows[index][1]
    return any((one in cells or other in cells) and cells != own for _, cells in rows)


def _is_units(cells: list[Any]) -> bool:
    return all(cell in ("", "-") or str(cell)[0] in "([" for cell in cells)


def _are_numbers(cells: list[Any]) -> bool:
    return all(map(tables.is_number, cells))


def _cell(cells: list[Any], column: int) -> Any:
    return cells[column] if column < len(cells) else ""


def _nodes(
    rows: Rows, columns: _Columns, path: Path
) -> tuple[Sequence[Hashable], np.ndarray, Rows]:
    """The sorted labels, each edge's ends, and its row. A lone label only adds a node."""
    names: dict[str, int] = {}
    ends, edges = [], []
    for row in rows:
        line, cells = row
        if len(cells) > columns.width:
            raise FileError(
                f"line {line}: there are {len(cells)} values, and an edge is two nodes and perhaps "
                "a weight. Head the columns source, target and weight, and others are passed over."
            )
        pair = str(_cell(cells, columns.source)), str(_cell(cells, columns.target))
        found = [names.setdefault(name, len(names)) for name in pair if name]
        if len(found) == 2:
            ends += found
            edges.append(row)
        elif not pair[0] or (columns.weight and _cell(cells, columns.weight) != ""):
            raise FileError(f"line {line}: this edge lacks a node. Fill it in, or drop the row.")
    labels: list[Any] = list(names)
    if all(_WHOLE.fullmatch(label) and float(label) % 1 == 0 for label in labels):
        labels = [int(float(label)) for label in labels]
    else:
        for remark in islice(_odd_labels(labels), 1):
            warn(f"{path}: {remark}. If that is not meant, correct the file.")
    distinct, place = np.unique(np.array(labels), return_inverse=True)
    return distinct.tolist(), place[np.array(ends, dtype=np.int64)].reshape(-1, 2), edges


def _odd_labels(labels: list[str]) -> Iterator[str]:
    """Indications that a typing error has made a node of its own."""
    words = [label for label in labels if not tables.is_number(label)]
    for word in words:
        is_stray = 3 * len(words) <= len(labels) - len(words) and len(words) <= _FEW
        if is_stray or word in _MISSING:
            yield f"{quoted(word)} is taken as the name of a node"
    spellings: dict[str, str] = {}
    for word in words:
        first = spellings.setdefault(unicodedata.normalize("NFKC", word).lower().rstrip("."), word)
        if first != word and len(word) > 2:
            yield f"{quoted(first)} and {quoted(word)} are taken as different nodes"


def _weights(edges: Rows, column: int | None, delimiter: str) -> np.ndarray:
    cells = [] if column is None else [(line, [_cell(row, column)]) for line, row in edges]
    if all(cell == "" for _, (cell,) in cells):
        return np.ones(len(edges))
    mark, weights = tables.decimal_mark(cells, delimiter), []
    for line, (cell,) in cells:
        with located(f"line {line}"):
            weight = tables.read_number(cell, mark)
            if weight is None or weight < 0:
                raise FileError(
                    f"the weight is {quoted(cell)}. Give every edge a number, zero or more, or "
                    "give none a weight."
                )
        weights.append(weight)
    return np.array(weights)
