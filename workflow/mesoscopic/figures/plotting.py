"""One call from any result to its picture. The commands' `--plot` comes here too."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mesoscopic.errors import ArgumentError, quoted
from mesoscopic.figures.answers import Answers
from mesoscopic.figures.guessing import guessed_kind, is_series
from mesoscopic.figures.in_time import paths_over_nodes as paths_over_nodes
from mesoscopic.figures.kinds import KINDS, WHOLE_RESULT
from mesoscopic.figures.style import journal_style

_NO_ATTRS = (
    "It has no `attrs` to say what it is, as after pandas.read_csv. Give a result as it was "
    "returned, or save it as .parquet and open it with read_table."
)


def plot(result: Any, variables: str | Sequence[str] | None = None) -> Figure:
    """Draw a result. The figure shows in a notebook, and its `savefig` writes a file.

    result: What a question, `derive`, `vicsek`, `read_series`, `drift_diffusion`, `fit`, `compare`
        or `read_table` returned. A list of answers to one question gives one figure, with a
        colour for each method and a panel for each size or set of parameters. A dict of fits
        draws them all beside their data.
    variables: The observable or species to draw; by default the first observable. Paths take
        several, and a stationary distribution or a phase portrait takes two. For a scan's
        summary it is a quantity, such as "mean_abs_m".
    """
    names = [] if variables is None else _listed(variables)
    answers = _answers(result, names)
    with journal_style():
        figure = KINDS[answers.kind].draw(answers)
        # Ticks are made late, and copy the first one. It must be made while the style holds.
        for side in (side for panel in figure.axes for side in (panel.xaxis, panel.yaxis)):
            side.get_major_ticks(1)
            side.get_minor_ticks(1)
    return figure


def _listed(given: object) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _answers(result: Any, names: list[str]) -> Answers:
    given = _listed(result)
    if given and all(isinstance(each, pd.DataFrame) for each in given):
        return _from_tables(given, names)
    kinds = {_kind_of_object(each) for each in given}
    kind = kinds.pop() if len(kinds) == 1 else ""
    if kind not in KINDS or (len(given) > 1 and not KINDS[kind].shares):
        raise ArgumentError(
            f"cannot draw {quoted(result)}. Give a result, such as that of stationary(model, size)"
            ", a list of answers to one question, or a dict of fits. Open a file with read_table "
            "first."
        )
    if KINDS[kind].columns:
        return _from_tables([each.table() for each in given], names)
    return Answers(kind, given, {}, names)


def _kind_of_object(result: object) -> str:
    if isinstance(result, dict):
        return "fit" if {_kind_of_object(each) for each in result.values()} == {"fit"} else ""
    return str(getattr(type(result), "kind", ""))  # not the instance's, which may be a column


def _from_tables(tables: Sequence[pd.DataFrame], names: list[str]) -> Answers:
    if any(table.empty for table in tables):
        raise ArgumentError("this table has no rows, so there is nothing to draw.")
    (kind, *others), first = {_kind_of_table(table) for table in tables}, tables[0]
    if others:
        raise ArgumentError("these results answer different questions. Plot them one at a time.")
    is_scan = "scan" in first.attrs
    if len(tables) > 1 and (is_scan or not KINDS[kind].shares):
        raise ArgumentError("tables of this kind cannot share a plot. Plot them one at a time.")
    if not is_scan:
        return Answers(kind, tables, first.attrs, names)
    rows = pd.DataFrame(first)
    axes = [axis for axis in first.attrs["axes"] if axis in rows and rows[axis].nunique() > 1]
    return Answers(kind, [rows], first.attrs, names, axes)


def _kind_of_table(table: pd.DataFrame) -> str:
    kind: str = table.attrs.get("kind") or guessed_kind(table)
    if kind in KINDS and KINDS[kind].can_draw(table):
        return kind
    if is_series(table):  # a user's own, or a few columns taken from paths
        return "series"
    advice = KINDS[kind].advice if kind in KINDS else WHOLE_RESULT if table.attrs else _NO_ATTRS
    raise ArgumentError(f"cannot draw a table of {quoted(list(table.columns))}. {advice}")
