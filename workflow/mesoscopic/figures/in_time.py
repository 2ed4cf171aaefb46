"""Plots of laws in time, of outcomes, and of curves along a time, a lag or a frequency."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mesoscopic.figures.results import facets, panel_grid, spread_out
from mesoscopic.figures.style import (
    LABELS,
    Colours,
    binned_density,
    draw_method,
    lattice_density,
    shared_legend,
)
from mesoscopic.looks import LOOKS

_MOST_TIMES = 7
_CURVES = {
    "survival": ("time", "probability", "Time", "Probability of not having arrived"),
    "autocorrelation": ("lag", "value", "Lag", "Autocorrelation of {}"),
    "spectrum": ("frequency", "power", "Angular frequency", "Power of {}"),
}


def curve_figure(
    table: pd.DataFrame, axes: Sequence[str], kind: str, name: str, colours: Colours
) -> Figure:
    x, y, x_label, y_label = _CURVES[kind]
    shown = spread_out(facets(table, axes))
    figure, grid = panel_grid(len(shown))
    for panel, (title, rows) in zip(grid, shown, strict=True):
        for method, curve in rows.sort_values(x).groupby("method"):
            draw_method(panel, str(method), curve[x], curve[y], curve["stderr"], colours)
        panel.set(title=title, xlabel=x_label, ylabel=y_label.format(name))
        if 0 < 100 * rows[x].min() < rows[x].max() and 4 * rows[x].median() < rows[x].max():
            panel.set_xscale("log")
        if kind == "autocorrelation":
            panel.axhline(0, color="0.8", linewidth=0.5, zorder=0)
        elif kind == "spectrum" and 0 < 50 * rows[y].min() < rows[y].max():
            panel.set_yscale("log")
        else:
            panel.set_ylim(bottom=0)
    shared_legend(figure, grid)
    return figure


def transient_figure(laws: pd.DataFrame, axes: Sequence[str], name: str) -> Figure:
    """`laws` has the columns method, time, value, probability and stderr. Colour is time."""
    shown = spread_out(facets(laws[np.isfinite(laws["value"])], axes))
    figure, grid = panel_grid(len(shown))
    for panel, (title, rows) in zip(grid, shown, strict=True):
        times = spread_out(np.unique(rows["time"]).tolist(), _MOST_TIMES)
        rows = rows[rows["time"].isin(times)]
        heights = rows.groupby(["method", "time"])["probability"].transform("max")
        likely = rows["value"][rows["probability"] > 1e-4 * heights]
        rows = rows[rows["value"].between(likely.min(), likely.max())]
        shades = colormaps["viridis"](np.linspace(0, 0.85, len(times)))
        handles, tallest = [], 0.0
        for time, shade in zip(times, shades, strict=True):
            for method, law in rows[rows["time"] == time].groupby("method"):
                if (law["probability"] > 1 - 1e-9).any():  # a spike would flatten all the others
                    panel.axvline(law["value"].iloc[law["probability"].argmax()], color=shade)
                    continue
                curve = _density(law, rows["value"], is_line=bool(LOOKS[method].line_width))
                _draw_law(panel, str(method), curve, shade)
                tallest = max(tallest, curve["density"].max())
            handles += panel.plot([], [], color=shade)
        panel.legend(handles, [f"t = {time:.3g}" for time in times], fontsize=7, handlelength=1)
        panel.set(title=title, xlabel=name, ylabel="Density", ylim=(0, 1.05 * tallest or 1))
    for method in laws["method"].unique():
        nothing = pd.DataFrame({"value": [], "density": [], "stderr": []})
        _draw_law(grid[0], method, nothing, "0.3", label=LABELS[method])
    shared_legend(figure, grid)
    return figure


def _density(law: pd.DataFrame, values: pd.Series, is_line: bool) -> pd.DataFrame:
    steps = np.diff(np.unique(values.round(12)))
    multiples = steps / steps.min(initial=np.inf)
    if multiples.max(initial=0) < 1000 and np.allclose(multiples, multiples.round(), atol=1e-3):
        return lattice_density(law.sort_values("value"), None if is_line else 40)
    return binned_density(law, np.linspace(values.min(), values.max(), 31))


def _draw_law(panel: Axes, method: str, curve: pd.DataFrame, colour: Any, label: str = "") -> None:
    look, x, y = LOOKS[method], curve["value"], curve["density"]
    if look.line_width:
        panel.plot(x, y, color=colour, label=label)
    else:
        face = "none" if look.is_hollow else colour
        panel.plot(x, y, look.marker, color=colour, mfc=face, ms=2.5, mew=0.5, label=label)


def outcome_figure(
    table: pd.DataFrame, axes: Sequence[str], names: Sequence[str], colours: Colours
) -> Figure:
    """By end or, for absorbing states, along whichever of `names` tells most of them apart."""
    along = "outcome" if "outcome" in table else max(names, key=lambda name: table[name].nunique())
    shown = spread_out(facets(table, axes))
    figure, grid = panel_grid(len(shown))
    for panel, (title, rows) in zip(grid, shown, strict=True):
        methods = rows.groupby("method")
        for order, (method, part) in enumerate(methods):
            summed = part.groupby(along, sort=along != "outcome")[["probability", "stderr"]].sum()
            if along != "outcome" and rows[along].nunique() > 4:
                summed = summed[summed["probability"] > 0]
                chance, stderr = summed["probability"], summed["stderr"]
                draw_method(panel, str(method), summed.index, chance, stderr, colours)
                continue
            labels = rows[along].unique()
            width = 0.6 / len(methods)
            x = pd.Index(labels).get_indexer(summed.index) - 0.3 + width * (order + 0.5)
            look: dict[str, Any] = {"color": colours[method], "label": LABELS[method]}
            errors = summed["stderr"] if summed["stderr"].any() else None
            bars = panel.bar(x, summed["probability"], width, yerr=errors, **look)
            if len(labels) * len(methods) <= 8:  # a rare end's bar is too low to read
                panel.bar_label(bars, fmt="%.3g", padding=2, size=8)
            panel.margins(0.15, 0.1)
            texts = [f"{label:g}" if along != "outcome" else label for label in labels]
            panel.set_xticks(range(len(labels)), texts, parse_math=False)
        chances = rows["probability"][rows["probability"] > 0]
        if len(chances) and chances.median() < 0.02 * chances.max():
            panel.set(yscale="log", ylim=(max(chances.min(), 1e-3 * chances.median()) / 2, 1.5))
        label = "" if along == "outcome" else f"{along} at the end"
        panel.set(title=title, xlabel=label, ylabel="Probability")
    shared_legend(figure, grid)
    return figure
