"""One HTML page that needs nothing else: figures, claims, derivations, versions and seeds."""

import base64
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup, escape
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath

from mesoscopic.figures.captions import CAPTIONS
from mesoscopic.figures.style import journal_style
from mesoscopic.files import write_text
from mesoscopic.scans.store import read_metadata, read_table
from mesoscopic.theory.symbolic.document import Document, inline

_EM = 100
_COMMANDS = {Outline.MOVETO: "M", Outline.LINETO: "L", Outline.CURVE3: "Q", Outline.CURVE4: "C"}


def write_report(
    figures: Sequence[str],
    derivations: Sequence[str],
    claims: str,
    summaries: Sequence[str],
    output: str,
) -> None:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters.update(formula=_formula, prose=_prose, number=lambda value: f"{value:.5g}")
    template = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    table = read_table(claims)
    with journal_style():
        page = template.render(
            figures=[
                (
                    Path(path).stem,
                    *CAPTIONS[Path(path).stem],
                    base64.b64encode(Path(path).read_bytes()).decode(),
                )
                for path in figures
            ],
            claims=table.to_dict("records"),
            verdicts=table["verdict"].value_counts().to_dict(),
            derivations=[Document.from_json(Path(path).read_text("utf-8")) for path in derivations],
            scans=[read_metadata(path) for path in summaries],
            versions=table.attrs["versions"],
        )
    write_text(output, page)


def _prose(text: str) -> Markup:
    return Markup(inline(text, escape, _formula))


@cache
def _formula(latex: str, display: bool = False) -> Markup:
    """The formula's outlines as SVG, which looks the same in a browser with no fonts for maths."""
    code = latex.replace(r"\frac", r"\dfrac") if display and "^{\\frac" not in latex else latex
    try:
        outline = TextPath((0, 0), f"${code}$", size=_EM, prop=FontProperties())
    except ValueError:  # beyond what matplotlib can typeset
        return Markup("<code>{}</code>").format(latex)
    points = outline.vertices[outline.codes != Outline.CLOSEPOLY]
    (left, bottom), (right, top) = points.min(axis=0) - 3, points.max(axis=0) + 3
    steps = "".join(
        _COMMANDS[kind] + " ".join(f"{x:.1f} {-y:.1f}" for x, y in xy.reshape(-1, 2))
        if kind in _COMMANDS
        else "Z"
        for xy, kind in outline.iter_segments(simplify=False)
    )
    return Markup(
        '<svg role="img" aria-label="{}" viewBox="{:.0f} {:.0f} {:.0f} {:.0f}" '
        'style="width:{:.2f}em;vertical-align:{:.2f}em"><path d="{}"/></svg>'
    ).format(
        latex, left, -top, right - left, top - bottom, (right - left) / _EM, bottom / _EM, steps
    )
