"""Plots of distributions and outcomes, and the grid of panels that all results are drawn on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from mesoscopic.figures import style
from mesoscopic.figures.answers import Answers
from mesoscopic.figures.style import LABELS, binned_density, lattice_density, shared_legend
from mesoscopic.looks import LOOKS

MOST_PANELS = 12
_MOST_TIMES = 7
# From white, so that where nothing happens there is no ink.
_HEAT = LinearSegmentedColormap.from_list(
    "heat", ["white", *colormaps["magma_r"](np.linspace(0.08, 1, 12))]
)


def panel_grid(count: int, **options: Any) -> tuple[Figure, list[Axes]]:
    columns = count if count <= 3 else 2 if count == 4 else 3
    rows = -(-count // columns)
    width, height = {1: (4.8, 3.0), 2: (7.2, 2.7)}.get(columns, (8.4, 2.4))
    figure, axes = style.panels(rows, columns, rows * height + 0.5, width, **options)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def spread_out(items: Sequence[Any], most: int = MOST_PANELS) -> list[Any]:
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def facets(table: pd.DataFrame, axes: Sequence[str]) -> list[tuple[str, pd.DataFrame]]:
    """A title and the rows for each combination of the values of `axes`."""
    if not axes:
        return [("", table)]
    return [
        (", ".join(f"{name} = {value:.6g}" for name, value in zip(axes, values, strict=True)), rows)
        for values, rows in table.groupby(list(axes))
    ]


def faceted(
    table: pd.DataFrame, axes: Sequence[str], **options: Any
) -> tuple[Figure, dict[Axes, pd.DataFrame]]:
    """A titled panel for each point, or for a selection of them, and the rows to draw in it."""
    shown = spread_out(facets(table, axes))
    figure, grid = panel_grid(len(shown), **options)
    for panel, (title, _) in zip(grid, shown, strict=True):
        panel.set_title(title)
    return figure, {panel: rows for panel, (_, rows) in zip(grid, shown, strict=True)}


def _fills_a_lattice(weights: pd.Series) -> bool:
    """Whether the values are evenly spaced, but for gaps where there is little weight."""
    steps = np.diff(weights.index)
    if not len(steps):
        return True
    multiples, beside = steps / steps.min(), weights.rolling(2).sum().to_numpy()[1:]
    is_whole = multiples.max() < 20 and np.allclose(multiples, multiples.round(), atol=1e-3)
    return bool(is_whole and np.average(multiples, weights=beside) < 1.5)


def _bins_without_gaps(weights: pd.Series) -> int:
    """As many as leave none empty between two likely values."""
    gaps = np.diff(weights.index[weights > 0.01 * weights.max()])
    return int(np.clip(np.ptp(weights.index.to_numpy()) / gaps.max(), 5, 30)) if len(gaps) else 30


def stationary_figure(answers: Answers) -> Figure:
    listed = [name for name in answers.attrs.get("observables", ()) if name in answers.first]
    answers = replace(answers, asked=answers.asked or listed[:2])
    name, *second = answers.chosen(answers.variables, most=1 if answers.is_scan else 2)
    if second:
        return _joint_figure(*answers.stacked(), [name, *second])
    table, axes = answers.marginal(name)
    label = "Quasi-stationary density" if answers.attrs.get("quasi") else "Stationary density"
    figure, grid = faceted(table[np.isfinite(table["value"])], axes)
    for panel, rows in grid.items():
        likely = rows["value"][rows["probability"] > 1e-6 * rows["probability"].max()]
        rows = rows[rows["value"].between(likely.min(), likely.max())]
        weights = rows.groupby(rows["value"].round(12))["probability"].sum()
        is_even, bins = _fills_a_lattice(weights), _bins_without_gaps(weights)
        for method, marginal in rows.groupby("method", sort=False):
            if is_even:
                curve = lattice_density(marginal, None if LOOKS[method].line_width else 60)
            elif LOOKS[method].line_width and _is_locally_even(marginal["value"]):
                curve = _stretch_density(marginal)
            else:
                curve = binned_density(marginal, np.linspace(likely.min(), likely.max(), bins + 1))
            style.draw_density(panel, str(method), curve, answers.colours)
        panel.set(xlabel=name, ylabel=label, ylim=(0, None))
    _match_ranges(list(grid))
    shared_legend(figure, grid)
    return figure


def _match_ranges(grid: Sequence[Axes]) -> None:
    """Widths can be compared only on one scale. It is not used if it would squeeze one flat."""
    ranges = np.array([panel.get_xlim() for panel in grid])
    if np.ptp(ranges) < 3 * np.ptp(ranges, axis=1).min():
        for panel in grid:
            panel.set_xlim(ranges.min(), ranges.max())


def _is_locally_even(values: pd.Series) -> bool:
    """As the bins of a huge group or of a far tail are, with gaps where nothing is likely."""
    steps = np.diff(values)
    return len(steps) > 100 and np.isclose(steps[1:], steps[:-1], rtol=0.1, atol=0).mean() > 0.98


def _stretch_density(marginal: pd.DataFrame) -> pd.DataFrame:
    steps = np.diff(marginal["value"])
    widths = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
    return marginal.assign(
        density=marginal["probability"] / widths, stderr=marginal["stderr"] / widths
    )


def joint_figure(answers: Answers) -> Figure:
    answers.refuse_variables()
    return _joint_figure(*answers.stacked(), answers.settings)


def _joint_figure(joint: pd.DataFrame, axes: Sequence[str], names: Sequence[str]) -> Figure:
    first = joint["method"].iloc[0]
    figure, grid = faceted(joint[joint["method"] == first], axes)
    for panel, rows in grid.items():
        # Bins of whole runs of distinct values, so that none is empty for want of a state.
        edges = [edges_between(np.unique(rows[name].round(12))) for name in names]
        run = 2 if _is_chequered(rows, names) or max(map(len, edges)) > 100 else 1
        edges = [np.unique([*e[:: run * max(len(e) // 100, 1)], e[-1]]) for e in edges]
        density = cell_density(rows, names, edges)
        image = panel.pcolormesh(*edges, density, cmap=_HEAT, vmin=0, rasterized=True)
        figure.colorbar(image, ax=panel, label=f"Stationary density ({LABELS[first]})")
        panel.set(xlabel=names[0], ylabel=names[1])
    return figure


def cell_density(joint: pd.DataFrame, names: Sequence[str], edges: Any) -> np.ndarray:
    mass = np.histogram2d(joint[names[0]], joint[names[1]], edges, weights=joint["probability"])[0]
    return np.transpose(mass / np.outer(*map(np.diff, edges)))


def _is_chequered(joint: pd.DataFrame, names: Sequence[str]) -> bool:
    """Whether every second cell has no state, as for the two components of a heading."""
    across, up = (joint[name].round(12).rank(method="dense") for name in names)
    return ((across + up) % 2).nunique() == 1


def edges_between(values: np.ndarray) -> np.ndarray:
    if len(values) == 1:
        return values[0] + np.array([-0.5, 0.5])
    middles = (values[1:] + values[:-1]) / 2
    return np.array([2 * values[0] - middles[0], *middles, 2 * values[-1] - middles[-1]])


def transient_figure(answers: Answers) -> Figure:
    """Colour is time."""
    (name,) = answers.chosen(answers.variables)
    table, axes = answers.marginal(name, "time")
    figure, grid = faceted(table[np.isfinite(table["value"])], axes)
    for panel, rows in grid.items():
        times = spread_out(np.unique(rows["time"]).tolist(), _MOST_TIMES)
        rows = rows[rows["time"].isin(times)]
        peaks = rows.groupby(["method", "time"])["probability"].transform("max")
        likely = rows["value"][rows["probability"] > 1e-4 * peaks]
        rows = rows[rows["value"].between(likely.min(), likely.max())]
        shades = colormaps["viridis"](np.linspace(0, 0.85, len(times)))
        handles, tallest = [], 0.0
        for time, shade in zip(times, shades, strict=True):
            for method, marginal in rows[rows["time"] == time].groupby("method"):
                if (
                    marginal["probability"] > 1 - 1e-9
                ).any():  # a spike would flatten all the others
                    panel.axvline(
                        marginal["value"].iloc[marginal["probability"].argmax()], color=shade
                    )
                    continue
                curve = _density(marginal, rows["value"], is_line=bool(LOOKS[method].line_width))
                _draw_in_shade(panel, str(method), curve, shade)
                tallest = max(tallest, curve["density"].max())
            handles += panel.plot([], [], color=shade)
        panel.legend(handles, [f"t = {time:.3g}" for time in times], fontsize=7, handlelength=1)
        panel.set(xlabel=name, ylabel="Density", ylim=(0, 1.05 * tallest or 1))
    for method in table["method"].unique():
        nothing = pd.DataFrame({"value": [], "density": [], "stderr": []})
        _draw_in_shade(figure.axes[0], method, nothing, "0.3", label=LABELS[method])
    shared_legend(figure, grid)
    return figure


def _density(marginal: pd.DataFrame, values: pd.Series, is_line: bool) -> pd.DataFrame:
    steps = np.diff(np.unique(values.astype(float).round(12)))
    multiples = steps / steps.min(initial=np.inf)
    if multiples.max(initial=0) < 1000 and np.allclose(multiples, multiples.round(), atol=1e-3):
        return lattice_density(marginal.sort_values("value"), None if is_line else 40)
    return binned_density(marginal, np.linspace(values.min(), values.max(), 31))


def _draw_in_shade(
    panel: Axes, method: str, curve: pd.DataFrame, colour: Any, label: str = ""
) -> None:
    look, x, y = LOOKS[method], curve["value"], curve["density"]
    if look.line_width:
        panel.plot(x, y, color=colour, label=label)
    else:
        face = "none" if look.is_hollow else colour
        panel.plot(x, y, look.marker, color=colour, mfc=face, ms=2.5, mew=0.5, label=label)


def outcome_figure(answers: Answers) -> Figure:
    """By name or, for absorbing states, along whichever species tells most of them apart."""
    is_named = "outcome" in answers.first
    chosen = answers.chosen(answers.variables, most=0 if is_named or answers.is_scan else 1)
    names = chosen if answers.asked else answers.species or chosen
    (table, axes), colours = answers.stacked(), answers.colours
    along = "outcome" if is_named else max(names, key=lambda name: table[name].nunique())
    figure, grid = faceted(table, axes)
    for panel, rows in grid.items():
        methods = rows.groupby("method")
        for order, (method, part) in enumerate(methods):
            summed = part.groupby(along, sort=not is_named)[["probability", "stderr"]].sum()
            if not is_named and rows[along].nunique() > 4:
                summed = summed[summed["probability"] > 0]
                probability, stderr = summed["probability"], summed["stderr"]
                style.draw_method(panel, str(method), summed.index, probability, stderr, colours)
                continue
            labels = rows[along].unique()
            width = 0.6 / len(methods)
            x = pd.Index(labels).get_indexer(summed.index) - 0.3 + width * (order + 0.5)
            look: dict[str, Any] = {"color": colours[method], "label": LABELS[method]}
            errors = summed["stderr"] if summed["stderr"].any() else None
            bars = panel.bar(x, summed["probability"], width, yerr=errors, **look)
            if len(labels) * len(methods) <= 8:  # a rare outcome's bar is too low to read
                panel.bar_label(bars, fmt="%.3g", padding=2, size=8)
            panel.margins(0.15, 0.1)
            texts = [label if is_named else f"{label:g}" for label in labels]
            panel.set_xticks(range(len(labels)), texts, parse_math=False)
        positive = rows["probability"][rows["probability"] > 0]
        if len(positive) and positive.median() < 0.02 * positive.max():
            panel.set(yscale="log", ylim=(max(positive.min(), 1e-3 * positive.median()) / 2, 1.5))
        panel.set(xlabel="" if is_named else f"{along} at the end", ylabel="Probability")
    shared_legend(figure, grid)
    return figure
