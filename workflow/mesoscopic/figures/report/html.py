"""The parts that a page is made of. Each escapes any text that is not itself such a part."""

import base64
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from markupsafe import Markup
from PIL import Image

_PIXELS_PER_INCH = 125  # at which a figure's lettering is about the size of the page's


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


def derivation(typeset: Path, is_open: bool = False) -> Markup:
    """What `typesetting.py` made of a derivation, folded under its title."""
    content = json.loads(typeset.read_text("utf-8"))
    return folded(content["title"], map(Markup, content["parts"]), is_open)
