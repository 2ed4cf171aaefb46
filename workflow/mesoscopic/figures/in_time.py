"""Plots of paths, of passage times, and of curves along a time, a lag or a frequency."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mesoscopic.figures import networks, style
from mesoscopic.figures.answers import Answers
from mesoscopic.figures.results import faceted, panel_grid
from mesoscopic.figures.style import LABELS, Colours, draw_method, plain, shared_legend
from mesoscopic.methods.table import methods_for
from mesoscopic.model.network.graph import Network
from mesoscopic.problems.passage import FirstPassage, survival_table
from mesoscopic.problems.questions import SURVIVAL

MOST_PATHS = 3
_MOST_SAMPLES = 2000
_MOST_SERIES = 8
_CURVES = {
    "survival": ("time", "probability", "Time", "Probability of not having arrived"),
    "autocorrelation": ("lag", "value", "Lag", "Autocorrelation of {}"),
    "spectrum": ("frequency", "power", "Angular frequency", "Power of {}"),
}


def curve_figure(answers: Answers) -> Figure:
    answers.refuse_variables()
    kind, colours = answers.kind, answers.colours
    x, y, x_label, y_label = _CURVES[kind]
    figure, grid = faceted(*answers.stacked())
    for panel, rows in grid.items():
        for method, curve in rows.sort_values(x).groupby("method"):
            draw_method(panel, str(method), curve[x], curve[y], curve["stderr"], colours)
        panel.set(xlabel=x_label, ylabel=y_label.format(answers.observable))
        if 0 < 100 * rows[x].min() < rows[x].max() and 4 * rows[x].median() < rows[x].max():
            panel.set_xscale("log")
        if kind == "autocorrelation":
            style.zero_line(panel)
        elif kind == "spectrum" and 0 < 50 * rows[y].min() < rows[y].max():
            panel.set_yscale("log")
        else:
            panel.set_ylim(bottom=0)
    shared_legend(figure, grid)
    return figure


def stay_figure(answers: Answers) -> Figure:
    answers.refuse_variables()
    figure, grid = faceted(*answers.stacked())
    for panel, rows in grid.items():
        _draw_arrivals(panel, rows, answers.colours)
    shared_legend(figure, grid)
    return figure


def _draw_arrivals(panel: Axes, rows: pd.DataFrame, colours: Colours) -> None:
    for method, runs in rows.groupby("method"):
        times = np.sort(runs["time"][np.isfinite(runs["time"])])
        waiting = 1 - np.arange(len(times) + 1) / len(runs)
        panel.step([0, *times], waiting, where="post", color=colours[method], label=LABELS[method])
    panel.set(xlabel="Time", ylabel="Probability of not having arrived", ylim=(0, 1.02))
    panel.margins(x=0)


def passage_figure(answers: Answers) -> Figure:
    """One passage's mean, with its simulated runs or its solved survival curve."""
    if len(answers.results) > 1:
        curves = _survival_tables(answers.results)
        return curve_figure(Answers("survival", curves, curves[0].attrs, answers.asked))
    answers.refuse_variables()
    passage, colours = answers.first, answers.colours
    method, mean, is_solved = passage.attrs["method"], passage.mean, not len(passage.times)
    figure, (panel,) = panel_grid(1)
    _draw_arrivals(panel, pd.DataFrame({"method": method, "time": passage.times}), colours)
    is_drawable = 0 < mean < 1e300
    if is_solved and not is_drawable:
        panel.set_title(f"No curve can be drawn for a mean time of {mean:.4g}")
    elif is_solved and method in methods_for(SURVIVAL):
        solved = survival_table(passage, np.linspace(0, 4 * mean, 200))
        draw_method(panel, method, solved["time"], solved["probability"], None, colours)
    elif is_solved:
        panel.set_title("This method gives only the mean; master gives the distribution")
    if is_drawable:
        shown = np.linspace(0, 4 * mean, 200)
        label = f"An exponential with the same mean, {mean:.4g}"
        panel.plot(shown, np.exp(-shown / mean), "--", color="0.3", linewidth=0.8, label=label)
    shared_legend(figure, [panel])
    return figure


def _survival_tables(passages: Sequence[FirstPassage]) -> list[pd.DataFrame]:
    """At the same times, which stop where any runs were censored."""
    end = 4 * max((each.mean for each in passages if each.mean < 1e300), default=0) or 1.0
    for runs in (each.times for each in passages):
        if np.isnan(runs).any():
            end = min(end, runs[np.isfinite(runs)].max(initial=0))
    return [survival_table(each, np.linspace(0, end, 81)) for each in passages]


def path_figure(answers: Answers) -> Figure:
    if len(answers.asked) > 1 and len(answers.results) == 1 and not answers.is_scan:
        return series_figure(answers)
    (name,) = answers.chosen(answers.variables)
    paths, axes = answers.stacked(_first_few)
    described = {} if answers.is_scan else answers.attrs.get("network", {})
    # Only a family's edges can be had again from a result.
    if "family" in described and "node" in answers.first and not axes:
        network, nodes = networks.generated(described), _first_few(answers.first)
        if networks.can_draw(network):
            return paths_over_nodes(answers.results, name, nodes[nodes["replicate"] == 0], network)
    figure, grid = faceted(paths[paths["replicate"] < MOST_PATHS], axes, sharey=True)
    for panel, rows in grid.items():
        _draw_paths(panel, rows, name, answers.colours)
    shared_legend(figure, grid)
    return figure


@style.journal_style()
def paths_over_nodes(
    tables: Sequence[pd.DataFrame], name: str, nodes: pd.DataFrame, network: Network
) -> Figure:
    """`nodes` has one replicate's row for each node and time."""
    answers = Answers("trajectories", tables, tables[0].attrs)
    figure = style.Picture(figsize=(style.PAGE_WIDTH, 4.9), layout="constrained")
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=[2.6, 2.3]).flat
    panel = above.subplots()
    _draw_paths(panel, answers.stacked(_first_few)[0], name, answers.colours)
    above.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    networks.draw_snapshots(below, nodes, network, answers.attrs["model"]["species"])
    return figure


def _first_few(paths: pd.DataFrame) -> pd.DataFrame:
    order = pd.factorize(paths["replicate"])[0]
    return paths.assign(replicate=order)[order < MOST_PATHS]


def _draw_paths(panel: Axes, rows: pd.DataFrame, name: str, colours: Colours) -> None:
    for (method, replicate), path in rows.groupby(["method", "replicate"]):
        path = path.drop_duplicates("time", keep="last")  # there may be a row for each node
        path = path.iloc[:: max(len(path) // _MOST_SAMPLES, 1)]
        label = None if replicate else LABELS[method]
        look = _path_look(path, replicate, is_smooth=method == "mean_field")
        panel.plot(path["time"], path[name], color=colours[method], label=label, **look)
    panel.set(xlabel="Time", ylabel=name)
    panel.margins(x=0)


def _path_look(path: pd.DataFrame, order: Any, is_smooth: bool) -> dict[str, Any]:
    """Later paths are fainter. With a row for every event, the state is known to hold between."""
    has_events = "reaction" in path and not pd.api.types.is_numeric_dtype(path["reaction"])
    return {
        "linewidth": 1.4 if is_smooth else 0.6,
        "alpha": 1 - 0.3 * order,
        "zorder": 3 if is_smooth else 2,
        "marker": "." if len(path) <= 12 else "",
        "drawstyle": "steps-post" if has_events else "default",
    }


def series_figure(answers: Answers) -> Figure:
    """The first few trials, with a colour for each name. A missing sample leaves a gap."""
    series, keys = answers.first, ("time", "trial", "replicate", "node", "N")
    choices = [name for name in series.select_dtypes("number") if name not in keys]
    chosen = answers.chosen(choices, most=_MOST_SERIES)
    names = chosen if answers.asked else choices[:_MOST_SERIES]
    figure, (panel,) = panel_grid(1)
    key = next((name for name in ("trial", "replicate") if name in series), None)
    trials = pd.factorize(series[key])[0] if key else np.zeros(len(series), int)
    for trial in range(min(trials.max() + 1, MOST_PATHS)):
        rows = series[trials == trial].drop_duplicates("time", keep="last")
        look = _path_look(rows, trial, is_smooth=series.attrs.get("method") == "mean_field")
        for name, colour in zip(names, cycle(style.PALETTE)):
            label = plain(name) if len(names) > 1 and not trial else None
            panel.plot(rows["time"], rows[name], color=colour, label=label, **look)
    listed = [*names[:2], "…", names[-1]] if len(names) > 4 else names
    panel.set(xlabel="Time", ylabel=", ".join(map(plain, listed)))
    panel.margins(x=0)
    shared_legend(figure, [panel])
    return figure


def order_figure(answers: Answers) -> Figure:
    series = answers.first.rename(columns={"step": "time"})
    figure = series_figure(replace(answers, results=[series], asked=answers.chosen(["order"])))
    figure.axes[0].set(xlabel="Step", ylim=(0, 1.02))
    return figure
