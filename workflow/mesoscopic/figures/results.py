"""Plots of laws, paths and passage times for any model. Users' names are drawn as plain text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from mesoscopic.figures.style import (
    LABELS,
    Colours,
    binned_density,
    draw_method,
    lattice_density,
    panels,
    shared_legend,
)
from mesoscopic.looks import LOOKS

MOST_PANELS = 12
MOST_PATHS = 3
_MOST_SAMPLES = 2000
# From white, so that where nothing happens there is no ink.
_HEAT = LinearSegmentedColormap.from_list(
    "heat", ["white", *colormaps["magma_r"](np.linspace(0.08, 1, 12))]
)


def panel_grid(count: int, **options: Any) -> tuple[Figure, list[Axes]]:
    columns = count if count <= 3 else 2 if count == 4 else 3
    rows = -(-count // columns)
    width, height = {1: (4.8, 3.0), 2: (7.2, 2.7)}.get(columns, (8.4, 2.4))
    figure, axes = panels(rows, columns, rows * height + 0.5, width, **options)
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


def law_figure(
    laws: pd.DataFrame, axes: Sequence[str], name: str, colours: Colours, kind: str = "Steady"
) -> Figure:
    """`laws` has the columns method, value, probability and stderr."""
    shown = spread_out(facets(laws[np.isfinite(laws["value"])], axes))
    figure, grid = panel_grid(len(shown))
    for panel, (title, rows) in zip(grid, shown, strict=True):
        likely = rows["value"][rows["probability"] > 1e-6 * rows["probability"].max()]
        rows = rows[rows["value"].between(likely.min(), likely.max())]
        weights = rows.groupby(rows["value"].round(12))["probability"].sum()
        is_even, bins = _fills_a_lattice(weights), _bins_without_gaps(weights)
        for method, law in rows.groupby("method", sort=False):
            if is_even:
                curve = lattice_density(law, None if LOOKS[method].line_width else 60)
            elif LOOKS[method].line_width and _is_locally_even(law["value"]):
                curve = _stretch_density(law)
            else:
                curve = binned_density(law, np.linspace(likely.min(), likely.max(), bins + 1))
            draw_method(
                panel, str(method), curve["value"], curve["density"], curve["stderr"], colours
            )
        panel.set(title=title, xlabel=name, ylabel=f"{kind} density", ylim=(0, None))
    _match_ranges(grid)
    shared_legend(figure, grid)
    return figure


def _match_ranges(grid: Sequence[Axes]) -> None:
    """Widths can be compared only on one scale. It is not used if it would squeeze a law flat."""
    ranges = np.array([panel.get_xlim() for panel in grid])
    if np.ptp(ranges) < 3 * np.ptp(ranges, axis=1).min():
        for panel in grid:
            panel.set_xlim(ranges.min(), ranges.max())


def _is_locally_even(values: pd.Series) -> bool:
    """As the bins of a huge group or of a far tail are, with gaps where nothing is likely."""
    steps = np.diff(values)
    return len(steps) > 100 and np.isclose(steps[1:], steps[:-1], rtol=0.1, atol=0).mean() > 0.98


def _stretch_density(law: pd.DataFrame) -> pd.DataFrame:
    steps = np.diff(law["value"])
    widths = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
    return law.assign(density=law["probability"] / widths, stderr=law["stderr"] / widths)


def path_figure(
    paths: pd.DataFrame, axes: Sequence[str], name: str, colours: Colours, within: Any = None
) -> Figure:
    """`within` is a part of a figure, for paths with no axes."""
    shown = spread_out(facets(paths[paths["replicate"] < MOST_PATHS], axes))
    figure, grid = (within, [within.subplots()]) if within else panel_grid(len(shown), sharey=True)
    for panel, (title, rows) in zip(grid, shown, strict=True):
        for (method, replicate), path in rows.groupby(["method", "replicate"]):
            path = path.drop_duplicates("time", keep="last")  # there may be a row for each node
            path = path.iloc[:: max(len(path) // _MOST_SAMPLES, 1)]
            label = None if replicate else LABELS[method]
            look = path_look(path, replicate, is_smooth=method == "mean_field")
            panel.plot(path["time"], path[name], color=colours[method], label=label, **look)
        panel.set(title=title, xlabel="Time", ylabel=name)
        panel.margins(x=0)
    if within:
        within.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    else:
        shared_legend(figure, grid)
    return figure


def path_look(path: pd.DataFrame, order: Any, is_smooth: bool) -> dict[str, Any]:
    """Later paths are fainter. With a row for every event, the state is known to hold between."""
    has_events = "reaction" in path and not pd.api.types.is_numeric_dtype(path["reaction"])
    return {
        "linewidth": 1.4 if is_smooth else 0.6,
        "alpha": 1 - 0.3 * order,
        "zorder": 3 if is_smooth else 2,
        "marker": "." if len(path) <= 12 else "",
        "drawstyle": "steps-post" if has_events else "default",
    }


def stay_figure(stays: pd.DataFrame, axes: Sequence[str], colours: Colours) -> Figure:
    shown = spread_out(facets(stays, axes))
    figure, grid = panel_grid(len(shown))
    for panel, (title, rows) in zip(grid, shown, strict=True):
        for method, runs in rows.groupby("method"):
            times = np.sort(runs["time"][np.isfinite(runs["time"])])
            waiting = 1 - np.arange(len(times) + 1) / len(runs)
            panel.step(
                [0, *times], waiting, where="post", color=colours[method], label=LABELS[method]
            )
        panel.set(
            title=title, xlabel="Time", ylabel="Probability of not having arrived", ylim=(0, 1.02)
        )
        panel.margins(x=0)
    shared_legend(figure, grid)
    return figure


def passage_figure(
    times: np.ndarray, mean: float, method: str, solved: pd.DataFrame | None, colours: Colours
) -> Figure:
    """One passage: its mean, and the simulated runs or the solved survival curve."""
    figure = stay_figure(pd.DataFrame({"method": method, "time": times}), [], colours)
    (panel,) = figure.axes
    if solved is not None:
        draw_method(panel, method, solved["time"], solved["probability"], None, colours)
    elif not len(times):
        panel.set_title("This method gives only the mean; master gives the distribution")
    if 0 < mean < np.inf:
        shown = np.linspace(0, 4 * mean, 200)
        label = f"An exponential with the same mean, {mean:.4g}"
        panel.plot(shown, np.exp(-shown / mean), "--", color="0.3", linewidth=0.8, label=label)
    figure.legends.clear()
    shared_legend(figure, [panel])
    return figure


def joint_figure(joint: pd.DataFrame, axes: Sequence[str], names: Sequence[str]) -> Figure:
    first = joint["method"].iloc[0]
    shown = spread_out(facets(joint[joint["method"] == first], axes))
    figure, grid = panel_grid(len(shown))
    for panel, (title, rows) in zip(grid, shown, strict=True):
        # Bins of whole runs of distinct values, so that none is empty for want of a state.
        edges = [edges_between(np.unique(rows[name].round(12))) for name in names]
        run = 2 if _is_chequered(rows, names) or max(map(len, edges)) > 100 else 1
        edges = [np.unique([*e[:: run * max(len(e) // 100, 1)], e[-1]]) for e in edges]
        mass = np.histogram2d(rows[names[0]], rows[names[1]], edges, weights=rows["probability"])[0]
        density = mass / np.outer(*map(np.diff, edges))
        image = panel.pcolormesh(*edges, density.T, cmap=_HEAT, vmin=0, rasterized=True)
        figure.colorbar(image, ax=panel, label=f"Steady density ({LABELS[first]})")
        panel.set(title=title, xlabel=names[0], ylabel=names[1])
    return figure


def _is_chequered(law: pd.DataFrame, names: Sequence[str]) -> bool:
    """Whether every second cell has no state, as for the two components of a heading."""
    across, up = (law[name].round(12).rank(method="dense") for name in names)
    return ((across + up) % 2).nunique() == 1


def edges_between(values: np.ndarray) -> np.ndarray:
    if len(values) == 1:
        return values[0] + np.array([-0.5, 0.5])
    middles = (values[1:] + values[:-1]) / 2
    return np.array([2 * values[0] - middles[0], *middles, 2 * values[-1] - middles[-1]])
