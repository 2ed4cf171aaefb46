"""Formulas drawn as outlines, so that a page needs no script and no font."""

from functools import cache

from markupsafe import Markup, escape
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath

from mesoscopic.theory.symbolic.document import inline

_EM = 100
_COMMANDS = {Outline.MOVETO: "M", Outline.LINETO: "L", Outline.CURVE3: "Q", Outline.CURVE4: "C"}


def prose(text: str) -> Markup:
    """Text with $formulas$ in it."""
    return Markup(inline(text, escape, formula))


@cache
def formula(latex: str, display: bool = False) -> Markup:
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
