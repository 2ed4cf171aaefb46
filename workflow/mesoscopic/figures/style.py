"""The look shared by all figures, and how they are saved."""

import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter
from PIL import Image

from mesoscopic.files import replacing
from mesoscopic.looks import LOOKS

Colours = Mapping[str, str]
PAGE_WIDTH = 7.2  # inches, across two columns of a journal
DPI = 300
LABELS = {name: look.label for name, look in LOOKS.items()}
COLOURS = {name: look.colour for name, look in LOOKS.items()}
PALETTE = ("#D95319", "#0072BD", "#5A9E2F", "#7E2F8E", "#C99700", "#A2142F", "#4DBEEE", "#555555")
"""For whatever is no method, such as fitted models."""
_SETTINGS: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 9,
    "mathtext.fontset": "stix",
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # or matplotlib measures every tick again to place each title
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,
}
_FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"pil_kwargs": {"compress_type": zlib.Z_RLE}},
}


@contextmanager
def journal_style() -> Iterator[None]:
    with mpl.rc_context(_SETTINGS):
        yield


class Picture(Figure):
    """A figure that keeps this look when it is saved, and shows in a notebook without pyplot."""

    def savefig(self, fname: Any, **options: Any) -> None:
        options.setdefault("dpi", DPI)
        with journal_style():
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(png := BytesIO(), format="png", dpi=120)
        return png.getvalue()


def panels(
    rows: int, columns: int, height: float, width: float = PAGE_WIDTH, **options: Any
) -> tuple[Figure, Any]:
    figure = Picture(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def letter(axes: Iterable[Axes]) -> None:
    for name, panel in zip(ascii_lowercase, axes, strict=False):
        panel.set_title(f"({name})", loc="left", fontweight="bold")


def plain(name: object) -> str:
    """matplotlib reads $ as mathematics, and leaves a label that begins with _ out of legends."""
    return str(name).replace("$", r"\$").lstrip("_")


def zero_line(panel: Axes) -> None:
    panel.axhline(0, color="0.8", linewidth=0.5, zorder=0)


def shared_legend(figure: Figure, axes: Iterable[Axes]) -> None:
    entries: dict[str, Any] = {}
    for panel in axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = min(len(entries), 5 if figure.get_figwidth() >= PAGE_WIDTH else 3)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def draw_method(panel: Axes, method: str, x: Any, y: Any, stderr: Any, colours: Colours) -> None:
    """Solvers as lines and simulations as points with error bars, alike in every figure."""
    look = LOOKS[method]
    style: dict[str, Any] = {"color": colours[method], "label": look.label, "ms": look.marker_size}
    if look.line_width:
        marker = look.marker if len(x) <= 12 else None
        behind = 1.9 - look.line_width / 10  # a thin line shows on top of a thick one
        style |= {"linewidth": look.line_width, "solid_capstyle": "butt", "zorder": behind}
        panel.plot(x, y, marker=marker, **style)
    else:
        face = "none" if look.is_hollow else colours[method]
        panel.errorbar(x, y, stderr, fmt=look.marker, mfc=face, mew=0.7, elinewidth=0.7, **style)


def draw_density(panel: Axes, method: str, curve: pd.DataFrame, colours: Colours) -> None:
    draw_method(panel, method, curve["value"], curve["density"], curve["stderr"], colours)


def lattice_density(marginal: pd.DataFrame, most_points: int | None = None) -> pd.DataFrame:
    """Probability per unit of an evenly spaced value, pooling neighbouring states if asked.

    A pool's probability is divided by its own number of states, so unequal pools do no harm.
    """
    spacing = np.diff(marginal["value"]).min() if len(marginal) > 1 else 1.0
    state = ((marginal["value"] - marginal["value"].iloc[0]) / spacing).round().astype(int)
    full = marginal[["probability", "stderr"]].set_axis(state)
    full = full.reindex(range(state.max() + 1), fill_value=0)
    full["value"] = marginal["value"].iloc[0] + spacing * full.index
    pools = min(most_points or len(full), len(full))
    # Neighbours' errors go together, so the mean of their errors is the safe estimate.
    pooled = full.groupby(((full.index + 0.5) * pools / len(full)).astype(int)).mean()
    return pooled.assign(density=pooled["probability"] / spacing, stderr=pooled["stderr"] / spacing)


def binned_density(marginal: pd.DataFrame, edges: Any) -> pd.DataFrame:
    """Probability per unit value in given bins, for values that are not evenly spaced."""
    bins, widths = np.digitize(marginal["value"].round(10), edges[1:-1].round(10)), np.diff(edges)
    mass, stderr = (np.bincount(bins, marginal[c], len(widths)) for c in ("probability", "stderr"))
    centres = (edges[1:] + edges[:-1]) / 2
    return pd.DataFrame({"value": centres, "density": mass / widths, "stderr": stderr / widths})


def save(figure: Figure, paths: Sequence[str | Path], dpi: int) -> None:
    figure.set_dpi(dpi)
    _spare_plain_numbers(figure)
    # Laid out once. With any engine left in place, each file would be drawn twice.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    for path in map(Path, paths):
        kind = path.suffix.removeprefix(".")
        with replacing(path) as scratch:
            figure.savefig(scratch, format=kind, dpi=dpi, **_FILE_OPTIONS.get(kind, {}))


def _spare_plain_numbers(figure: Figure) -> None:
    """Typesetting ticks as formulas is slow, and shows only on an axis with a power of ten."""
    for axis in (side for panel in figure.axes for side in (panel.xaxis, panel.yaxis)):
        formatter = axis.get_major_formatter()
        is_plain = 1e-3 < np.abs(axis.get_view_interval()).max() < 1e5
        if is_plain and isinstance(formatter, ScalarFormatter):
            formatter.set_useMathText(False)


def shrink(source: str, target: str) -> None:
    """A copy of a PNG that is small enough to keep in git."""
    with Image.open(source) as picture, replacing(target) as scratch:
        picture.thumbnail((1440, 1440), Image.Resampling.LANCZOS)
        picture.convert("RGB").quantize(256).save(scratch, "png", optimize=True)
