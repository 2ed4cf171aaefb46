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
_WHEN = re.compile(r"t|time(stamp|step)?|date(time)?|day|week|month|year|frame")
_SECOND_OF_PAIR = {"1": "2", "a": "b", "i": "j", "x": "y"}
_WHOLE = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.0+)?|[0-9](\.[0-9]+)?[eE]\+[0-9]{2}")
_ATTRIBUTE = re.compile(r"""['"]weight['"]:\s*(?:np\.\w+\()?([^,})]*)""")  # as networkx writes
_UNSPLIT = re.compile(r".*\{.*|\S+\s+\S+\s+[0-9.]+|[0-9]+\s+[0-9]+")
_DELIMITER = re.compile(r"[,;|](?! )")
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


class _Layout(NamedTuple):
    columns: _Columns
    titles: Rows
    header: list[Any]
    body: Rows


def read_edge_list(path: Path, directed: bool | None) -> Network:
    table = _without_remarks(tables.read_cells(path, _merit, "edges", limits.NEIGHBOURS))
    with located(path):
        layout = _layout(_commented_header(table) + table.rows, path)
        columns, rows = layout.columns, layout.body
        if all(len(cells) < 2 for _, cells in rows):
            raise FileError("there are no edges. Give two nodes in each row.")
        used = [] if table.delimiter else [index for index in columns[:4] if index is not None]
        tables.refuse_uncomputed(cell for index in used for cell in tables.column(rows, index))
        labels, ends, edges = _nodes(rows, columns, path)
        weights = _weights(edges, columns.weight, table.delimiter)
        kinds = [] if columns.kind is None else tables.column(edges, columns.kind)
        is_directed: Any = bool(directed)
        if directed is None and kinds:
            is_directed = [str(kind).lower() == "directed" for kind in kinds]
        elif directed is None and _claims_direction(table):
            raise FileError(
                "a comment calls these edges directed. Say whether to take them so, by adding "
                ":directed=true or :directed=false to the file's path."
            )
        network = from_edges(ends, weights, labels, is_directed, file=path.name)
    fix = "Call a column weight if it holds the weights, or else remove it."
    table = table._replace(comments=[row for row in table.comments if not _named_columns(row[1])])
    for note in tables.passed_over(table, layout.titles, rows, _unused_columns(layout), fix):
        warn(f"{path}: {note}")
    return network


def _merit(rows: Rows) -> tuple[float]:
    """How many rows were cut into nodes, and not within a node or a weight."""
    has_header = any(_named_columns(cells) for _, cells in rows[: tables.TITLE_ROWS])

    def credit(one: str, other: str) -> float:
        is_unsplit = _UNSPLIT.fullmatch(one) and ("{" in one or tables.is_number(other))
        if is_unsplit and not has_header:
            return 0
        return 0.1 if _DELIMITER.search(one) or _DELIMITER.search(other) else 1

    return (sum(credit(*map(str, cells[:2])) for _, cells in rows if len(cells) > 1),)


def _claims_direction(table: tables.Table) -> bool:
    return any(_SAYS_DIRECTED.search(" ".join(map(str, cells))) for _, cells in table.comments)


def _without_remarks(table: tables.Table) -> tables.Table:
    """And with networkx's {'weight': 2} as a plain weight."""
    rows, comments = [], list(table.comments)
    sources = [str(cells[0]) for _, cells in table.rows if len(cells) > 1]
    has_long_labels = any(" " in source for source in sources)
    headers = filter(None, (_named_columns(cells) for _, cells in table.rows[:3]))
    nodes_end = 1 + max(next(headers, _Columns())[:2])
    for line, cells in table.rows:
        if str(cells[0]).startswith(("%", "//", "sep=")):
            comments.append((line, cells))
            continue
        if table.delimiter == " ":
            cells = [part for cell in cells for part in cell.split("\t") if part or not cell]
        elif table.delimiter == "\t" and not has_long_labels:
            # A remark follows a number, or has a space after its sign: `Fish #1` is a label.
            last = re.sub(r"^([\d\s.]+?) +#.*| +# (?!\d+$).*", r"\1", cells[-1])
            is_unsplit = len(cells) == 1 and _UNSPLIT.fullmatch(last)
            cells = last.split() if is_unsplit else [*cells[:-1], last]
        if len(cells) > 2 and str(cells[2]).startswith("{"):
            weight = _ATTRIBUTE.search(",".join(map(str, cells[2:])).replace(":,", ":"))
            cells = [*cells[:2], weight[1].strip() if weight else "1"]
        elif table.delimiter in ("\t", " "):
            cells = cells[: _start_of_remark(cells, nodes_end)]
        rows.append((line, cells))
    return table._replace(rows=rows, comments=sorted(comments))


def _start_of_remark(cells: list[str], nodes_end: int) -> int | None:
    starts = (i for i, c in enumerate(cells) if c == "#" or (c[:1] == "#" and i >= nodes_end))
    return next(starts, None)


def _commented_header(table: tables.Table) -> Rows:
    """As numpy writes one. It is told from a remark by having only names that are known."""
    first_line, first = table.rows[0] if table.rows else (0, [])
    above = dict(table.comments).get(first_line - 1)
    if above is None or not _are_numbers(first):
        return []
    cells = [cell for cell in (above[0].lstrip("#% "), *above[1:]) if cell]
    names, columns = _plain_names(cells), _named_columns(cells)
    known = [*(columns[:2] if columns else _pair(names))]
    known += _matching(_WHEN, names) + _matching(_WEIGHT, names) if known else []
    return [(first_line - 1, cells)] if len(set(known)) == len(cells) == len(first) else []


def _layout(rows: Rows, path: Path) -> _Layout:
    """The columns, and the rows under any title and header."""
    while rows and all(cells[0] == "" for _, cells in rows):
        rows = [(line, cells[1:]) for line, cells in rows]
    for index, (_, cells) in enumerate(rows[: tables.TITLE_ROWS]):
        columns = _named_columns(cells)
        if columns and not _recurs(cells[columns.source], cells[columns.target], rows, index):
            return _under_header(rows, index, columns)
    start = _first_edge(rows)
    if start:
        index = start - 1 - _has_units_above(rows, start)
        header, width = rows[index][1], max(len(cells) for _, cells in rows[start:])
        if len(header) == width or (len(header) > width and _pair(_plain_names(header))):
            columns = _guessed_columns(header, rows[start:], path)
            return _under_header(rows[: index + 1] + rows[start:], index, columns)
        firsts = [str(cells[0]) for _, cells in rows[start:]]
        if len(header) == width - 1 == 2 and firsts == [str(i + 1) for i in range(len(firsts))]:
            warn(
                f"{path}: the first column is taken to hold nodes, but may number the rows. If it "
                "does, remove it, or save from R with row.names=FALSE."
            )
    elif len(rows) > 1:
        _doubt_first_row(rows, path)
        _doubt_first_column(rows, path)
    return _Layout(_Columns(), rows[:start], [], rows[start:])


def _under_header(rows: Rows, index: int, columns: _Columns) -> _Layout:
    header = rows[index][1]
    body = [row for row in rows[index + 1 :] if row[1] != header]  # files may have been joined
    return _Layout(columns, rows[:index], header, body[bool(body and _is_units(body[0][1])) :])


def _first_edge(rows: Rows) -> int:
    """Its index, where a header has names that are not known. Numbers under words show one."""
    top = [cells for _, cells in rows[: tables.TITLE_ROWS]]
    start = next((i for i, cells in enumerate(top) if any(map(tables.is_number, cells))), 0)
    head = next((i for i, cells in enumerate(top) if len(cells) > 1), 0)
    if top[head + 1 :] and len(top[head]) > 2:
        names = [] if any(map(tables.is_number, top[head])) else _plain_names(top[head])
        if (
            _pair(names)
            or (all(names) and _matching(_WHEN, names))
            or tables.heads_row_names(top[head][0])
        ):
            return start if start == head + 2 and _has_units_above(rows, start) else head + 1
    if start and (len(top[start - 1]) > 2 or all(_are_numbers(c[:2]) for _, c in rows[start:])):
        return start
    if start == head + 1 and _pair(_plain_names(top[head])) and _are_numbers(top[-1]):
        return start
    is_weighted = start and all(len(c) == 3 and _are_numbers(c[2:]) for _, c in rows[start:])
    return start if is_weighted and all(len(cells) == 1 for cells in top[:start]) else 0


def _has_units_above(rows: Rows, start: int) -> bool:
    if start < 2:
        return False
    header, units = rows[start - 2][1], rows[start - 1][1]
    return len(header) >= len(units) and tables.is_units(units)


def _doubt_first_row(rows: Rows, path: Path) -> None:
    first = rows[0][1]
    names = [str(cell) for cell in first]
    if len(first) == 1:
        if " " in names[0] and not any(" " in str(cells[0]) for _, cells in rows[1:]):
            warn(f"{path}: {quoted(first[0])} is taken as a node. Begin a title with #.")
        return
    is_text = len(first) == 2 and not any(map(tables.is_number, first))
    is_pair = _pair(_plain_names(first)) and not any(names[0][:-1] in str(c) for _, c in rows[1:])
    is_default = names in (["0", "1"], ["0", "1", "2"])  # as pandas heads columns with no names
    may_be_header = is_default or (is_text and (len(rows) > 3 or is_pair))
    ends = [(line, cells[:2]) for line, cells in rows] if may_be_header else []
    if ends and not _recurs(first[0], first[1], ends, 0):
        warn(
            f"{path}: the first row is taken as an edge between {quoted(first[0])} and "
            f"{quoted(first[1])}, which occur nowhere else. Head the columns source and "
            "target, to leave no doubt."
        )


def _doubt_first_column(rows: Rows, path: Path) -> None:
    """Proximity loggers write a time and two tags in each row, under no header."""
    if not all(len(cells) == 3 and "".join(map(str, cells)).isdecimal() for _, cells in rows):
        return
    first, second, third = ([int(cells[i] or 0) for _, cells in rows] for i in range(3))
    is_clock = first == sorted(first) and first[-1] > max(first[0], *second, *third)
    if is_clock and len({*second} & {*third}) > len({*second} & {*first}):
        warn(
            f"{path}: each row is taken as two nodes and a weight, but may be a time and two "
            "nodes. Head the columns source, target and weight, or time, source and target."
        )


def _plain_names(cells: list[Any]) -> list[str]:
    return [re.sub(r"[\W_]", "", tables.name_and_unit(cell)[0].lower()) for cell in cells]


def _named_columns(cells: list[Any]) -> _Columns | None:
    names = _plain_names(cells)
    ends = _matching(_SOURCE, names)[:1] + _matching(_TARGET, names)[:1]
    ends = ends if len(ends) == 2 else _matching(_EITHER_END, names)
    return _columns_with(ends, names) if len(ends) == 2 else None


def _matching(pattern: re.Pattern[str], names: list[str]) -> list[int]:
    return [index for index, name in enumerate(names) if pattern.fullmatch(name)]


def _columns_with(ends: list[int], names: list[str]) -> _Columns:
    weights = [index for index in _matching(_WEIGHT, names) if index not in ends]
    weight = min(weights, key=lambda index: "weight" not in names[index], default=None)
    kind = names.index("type") if "type" in names else None
    return _Columns(ends[0], ends[1], weight, kind, len(names))


def _pair(names: list[str]) -> list[int]:
    """The only two columns with names such as tag1 and tag2, if there are such."""
    partners = [name[:-1] + _SECOND_OF_PAIR.get(name[-1:], "?") for name in names]
    pairs = [[i, names.index(partner)] for i, partner in enumerate(partners) if partner in names]
    return pairs[0] if len(pairs) == 1 else []


def _guessed_columns(header: list[Any], body: Rows, path: Path) -> _Columns:
    """The nodes are a pair of columns, or else the first two that are not row names or times."""
    names = _plain_names(header)
    free = [i for i, cell in enumerate(header) if not tables.heads_row_names(cell)]
    others = [i for i in free if not (_WHEN.fullmatch(names[i]) or _WEIGHT.fullmatch(names[i]))]
    free = others if len(others) > 1 else free
    pair = _pair(names)
    if not pair and len(free) not in (2, 3):
        return _Columns()
    columns = _columns_with(pair or free[:2], names)
    if columns.weight is None and free[:-1] == [columns.source, columns.target]:
        third = tables.column(body, free[2])
        columns = columns._replace(weight=free[2] if any(map(tables.is_number, third)) else None)
    is_whole = all(str(cell).isdecimal() for i in free for cell in tables.column(body[:1000], i))
    if not pair and len(free) == 3 and (is_whole or columns.weight != free[2]):
        weight = "" if columns.weight is None else f", and {quoted(header[columns.weight])} weights"
        warn(
            f"{path}: {quoted(header[free[0]])} and {quoted(header[free[1]])} are taken to hold "
            f"nodes{weight}. Head the columns source, target and weight, to leave no doubt."
        )
    return columns


def _unused_columns(layout: _Layout) -> list[str]:
    unused = []
    for index, name in enumerate(layout.header):
        if index not in layout.columns[:3]:
            cells = tables.column(layout.body, index)
            is_kind = index == layout.columns.kind and "directed" in str(cells[:1]).lower()
            is_numbering = tables.heads_row_names(name) and tables.are_row_numbers(cells)
            if not (is_kind or is_numbering or all(cell == "" for cell in cells)):
                unused.append(str(name))
    return unused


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
                    "give none a weight. If that column is no weight, head the nodes' columns "
                    "source and target."
                )
        weights.append(weight)
    return np.array(weights)
