"""A quantity of a scan's summary: curves for one axis, heat maps for two, and facets beyond."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from mesoscopic.diagnostics import REMARKS
from mesoscopic.figures.answers import Answers
from mesoscopic.figures.results import MOST_PANELS, edges_between, facets, panel_grid, spread_out
from mesoscopic.figures.style import LABELS, Colours, draw_method, shared_legend

MOST_PAGES = 10
ALONG_THE_SCAN = r"(probability|mean_time)_.+|(fold|pitchfork|transcritical|hopf|modes)_[1-4]"
_WORDS = {
    "mean_abs_(.+)": "Mean absolute value of {}",
    "mean_time_(.+)": "Mean time, given {}",
    "mean_(.+)": "Mean of {}",
    "var_(.+)": "Variance of {}",
    "probability_(.+)": "Probability of {}",
    r"modes_(\d+)": "Parameter at change {} in the modes",
    r"(fold|pitchfork|transcritical|hopf)_(\d+)": "Parameter at {} point {}",
}


def summary_figure(answers: Answers) -> Figure:
    """The first page for one quantity."""
    rows = answers.first[np.isfinite(answers.first["value"])]
    (quantity,) = answers.chosen(rows["quantity"].unique().tolist())
    rows = rows[rows["quantity"] == quantity]
    return next(quantity_figures(rows, answers.scan_axes, quantity, answers.colours))


def quantity_figures(
    rows: pd.DataFrame, axes: Sequence[str], quantity: str, colours: Colours
) -> Iterator[Figure]:
    # The axes with the most values go along the sides, and any others become facets.
    axes = sorted(axes, key=lambda axis: -rows[axis].nunique())
    # One that only follows another, like a box that grows with N, is no axis of its own.
    axes = axes[:2] + [
        axis
        for axis in axes[2:]
        if not any(rows.groupby(side)[axis].nunique().max() == 1 for side in axes[:2])
    ]
    if len(axes) <= 1:
        yield _curves(rows, axes[0] if axes else None, quantity, colours)
        return
    maps = [
        (", ".join(filter(None, [LABELS[str(method)], title])), part)
        for title, facet in facets(rows, axes[2:])
        for method, part in facet.groupby("method", sort=False)
    ]
    maps = spread_out(maps, MOST_PAGES * MOST_PANELS)
    low, high = rows["value"].min(), rows["value"].max()
    is_log = low > 0 and high > 100 * low and _spans_decades(quantity)
    # A range that is only rounding, as in a mean that symmetry makes zero, is not blown up.
    pad = 1e-9 * max(abs(high), 1) if high - low < 1e-9 * max(abs(high), 1e-3) else 0
    norm = LogNorm(low, high) if is_log else Normalize(low - pad, high + pad)
    for first in range(0, len(maps), MOST_PANELS):
        page = maps[first : first + MOST_PANELS]
        figure, grid = panel_grid(len(page))
        for panel, (title, part) in zip(grid, page, strict=True):
            image = _heat_map(panel, part, axes[0], axes[1], norm)
            panel.set_title(title)
        figure.colorbar(image, ax=grid, label=_in_words(quantity))
        shared_legend(figure, grid)
        yield figure


def _in_words(quantity: str) -> str:
    for pattern, words in _WORDS.items():
        if found := re.fullmatch(pattern, quantity):
            return words.format(*found.groups()).replace("$", r"\$")
    return quantity.replace("_", " ").capitalize()


def _spans_decades(quantity: str) -> bool:
    return quantity.endswith("time") or bool(re.fullmatch(ALONG_THE_SCAN, quantity))


def _scale(values: pd.Series) -> str:
    distinct = np.unique(values)
    if len(distinct) < 3 or distinct[0] <= 0 or distinct[-1] < 10 * distinct[0]:
        return "linear"
    gaps, ratios = np.diff(distinct), np.diff(np.log(distinct))
    return "log" if ratios.std() / ratios.mean() < gaps.std() / gaps.mean() else "linear"


def _tick_each(side: Axis, values: Any) -> None:
    if len(values) <= 7:
        side.set_ticks(values, [f"{float(f'{value:.4g}'):g}" for value in values])
        side.set_ticks([], minor=True)


def _mark_flagged(panel: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
    flagged = rows[~rows["status"].isin(REMARKS)]
    if len(flagged):
        label = "Flagged: see the summary's note"
        panel.plot(flagged[x], flagged[y], "x", color="crimson", ms=6, mew=0.8, label=label)


def _curves(rows: pd.DataFrame, axis: str | None, quantity: str, colours: Colours) -> Figure:
    figure, (panel,) = panel_grid(1)
    if axis is None:
        rows, axis = rows.assign(method_name=rows["method"].map(LABELS)), "method_name"
        panel.errorbar(rows[axis], rows["value"], rows["stderr"], fmt="o", color="0.15")
        panel.margins(x=0.3)
    else:
        for method, part in rows.sort_values(axis).groupby("method"):
            draw_method(panel, str(method), part[axis], part["value"], part["stderr"], colours)
        panel.set(xlabel=axis, xscale=_scale(rows[axis]))
        _tick_each(panel.xaxis, np.unique(rows[axis]))
    low, high = rows["value"].min(), rows["value"].max()
    if _spans_decades(quantity) and 0 < 20 * low < high:
        panel.set_yscale("log")
    elif max(abs(low), abs(high)) < 1e-12:
        panel.set_ylim(-1e-9, 1e-9)
    _mark_flagged(panel, rows, axis, "value")
    panel.set_ylabel(_in_words(quantity))
    shared_legend(figure, [panel])
    return figure


def _heat_map(panel: Axes, rows: pd.DataFrame, x: str, y: str, norm: Normalize) -> Any:
    panel.set(xlabel=x, ylabel=y, xscale=_scale(rows[x]), yscale=_scale(rows[y]))
    if rows[x].nunique() * rows[y].nunique() > 4 * len(rows):  # scattered points, not a grid
        image: Any = panel.scatter(
            rows[x], rows[y], c=rows["value"], norm=norm, s=14, rasterized=True
        )
    else:
        wide = rows.pivot(index=y, columns=x, values="value")
        edges = _edges(wide.columns, panel.get_xscale()), _edges(wide.index, panel.get_yscale())
        image = panel.pcolormesh(*edges, wide, norm=norm, rasterized=True)
        _tick_each(panel.xaxis, wide.columns)
        _tick_each(panel.yaxis, wide.index)
    _mark_flagged(panel, rows, x, y)
    return image


def _edges(index: pd.Index, scale: str) -> np.ndarray:
    centres = np.log(index.to_numpy(float)) if scale == "log" else index.to_numpy(float)
    edges = edges_between(centres)
    return np.exp(edges) if scale == "log" else edges
