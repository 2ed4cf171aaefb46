"""A derivation as parts of a page, which a job typesets ahead of the report."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from markupsafe import Markup

from mesoscopic.figures.report.formulas import formula, prose
from mesoscopic.figures.report.html import joined, paragraph, table
from mesoscopic.figures.style import journal_style
from mesoscopic.files import write_text
from mesoscopic.theory.symbolic.document import Document

_MOST_LATEX = 200_000  # characters, which make some tens of megabytes of outlines


def typeset_derivation(steps: str, output: str) -> None:
    """`steps` is the derivation's JSON file."""
    text = Path(steps).read_text("utf-8")
    (_, title), *blocks = Document.from_json(text).blocks
    if len(text) > _MOST_LATEX:
        parts = [paragraph(f"It is too long for this page. See {Path(steps).with_suffix('.md')}.")]
    else:
        with journal_style():
            parts = [_WRITERS[kind](content) for kind, content in blocks]
    write_text(output, json.dumps({"title": title, "parts": parts}))


def _display(lines: Sequence[str]) -> Markup:
    drawn = (Markup("<div>{}</div>").format(formula(line, True)) for line in lines)
    return Markup('<div class="formula">{}</div>').format(joined(drawn))


def _table(rows: Sequence[Sequence[str]]) -> Markup:
    header, *body = ([prose(cell) for cell in row] for row in rows)
    return table(header, body)


_WRITERS: dict[str, Callable[[Any], Markup]] = {
    "heading": lambda words: Markup("<h4>{}</h4>").format(prose(words)),
    "text": lambda words: paragraph(prose(words)),
    "formula": _display,
    "table": _table,
}
