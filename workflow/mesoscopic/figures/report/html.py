"""The parts that a page is made of. Each escapes any text that is not itself such a part."""

import base64
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from markupsafe import Markup
from PIL import Image

from mesoscopic.figures.report.formulas import formula, prose
from mesoscopic.theory.symbolic.document import Document

_PIXELS_PER_INCH = 125  # at which a figure's lettering is about the size of the page's
_MOST_LATEX = 200_000  # characters, which make some tens of megabytes of outlines


class Section(NamedTuple):
    title: str
    parts: list[Markup]

    @property
    def anchor(self) -> str:
        return re.sub(r"\s+", "-", self.title[:1].lower() + self.title[1:])


def joined(parts: Iterable[str]) -> Markup:
    return Markup("\n").join(parts)


def paragraph(text: str, style: str = "") -> Markup:
    return Markup('<p class="{}">{}</p>').format(style, text)


def heading(text: str) -> Markup:
    return Markup("<h3>{}</h3>").format(text)


def listing(text: str) -> Markup:
    return Markup("<pre>{}</pre>").format(text)


def folded(summary: str, parts: Iterable[Markup], is_open: bool = False) -> Markup:
    frame = Markup("<details{}><summary>{}</summary>\n{}</details>")
    return frame.format(" open" * is_open, summary, joined(parts))


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], styles: Sequence[str] = ()
) -> Markup:
    """`styles` may give each row a class."""

    def cell(value: object) -> Markup:
        if isinstance(value, float):
            return Markup('<td class="number">{:.5g}</td>').format(value)
        return Markup("<td>{}</td>").format(value)

    head = joined(Markup("<th>{}</th>").format(name) for name in header)
    body = joined(
        Markup('<tr class="{}">{}</tr>').format(styles[i] if styles else "", joined(map(cell, row)))
        for i, row in enumerate(rows)
    )
    return Markup('<div class="wide"><table>\n<tr>{}</tr>\n{}</table></div>').format(head, body)


def picture(png: Path, title: str, caption: str, anchor: str = "") -> Markup:
    with Image.open(png) as image:
        inches = image.width / image.info.get("dpi", [_PIXELS_PER_INCH])[0]
    content = base64.b64encode(png.read_bytes()).decode()
    return Markup(
        '<figure{}><img src="data:image/png;base64,{}" width="{:.0f}" alt="{}">\n'
        "<figcaption><b>{}.</b> {}</figcaption></figure>"
    ).format(
        Markup(' id="{}"').format(anchor) if anchor else "",
        *(content, inches * _PIXELS_PER_INCH, title, title, caption),
    )


def gallery(pictures: Iterable[Markup]) -> Markup:
    """Side by side, where they fit."""
    return Markup('<div class="gallery">{}</div>').format(joined(pictures))


def derivation(path: Path, is_open: bool = False) -> Markup:
    """A derivation's JSON file, folded under its title."""
    text = path.read_text("utf-8")
    (_, title), *blocks = Document.from_json(text).blocks
    if len(text) > _MOST_LATEX:
        elsewhere = f"It is too long for this page. See {path.with_suffix('.md')}."
        return folded(title, [paragraph(elsewhere)], is_open)

    def display(lines: Sequence[str]) -> Markup:
        drawn = (Markup("<div>{}</div>").format(formula(line, True)) for line in lines)
        return Markup('<div class="formula">{}</div>').format(joined(drawn))

    def typeset_table(rows: Sequence[Sequence[str]]) -> Markup:
        header, *body = ([prose(cell) for cell in row] for row in rows)
        return table(header, body)

    writers: dict[str, Callable[[Any], Markup]] = {
        "heading": lambda words: Markup("<h4>{}</h4>").format(prose(words)),
        "text": lambda words: paragraph(prose(words)),
        "formula": display,
        "table": typeset_table,
    }
    return folded(title, [writers[kind](content) for kind, content in blocks], is_open)
