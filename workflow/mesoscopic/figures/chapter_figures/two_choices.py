"""The chapter's Figures 3 and 4, and the residence times of the same two models."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from mesoscopic.chapter.tables import Tables, where
from mesoscopic.figures import style
from mesoscopic.figures.style import Colours, draw_density, draw_method, lattice_density

_POINTS = 51
MODELS = ("pairwise", "ternary")


def size_title(size: int, rates: Mapping[str, float]) -> str:
    """N beside the critical size c / s of a pairwise model."""
    relation = "<=>"[1 + int(np.sign(round(size - rates["c"] / rates["s"], 6)))]
    return f"$N = {size} {relation} N_c$"


def figure3(tables: Tables, colours: Colours) -> Figure:
    paths = tables["pairwise_trajectories"]
    rates = paths.attrs["parameters"]
    figure = _paths_and_densities(tables, "pairwise", colours, 2 * rates["s"], "Time, $2st$")
    for panel, size in zip(figure.axes, sorted(set(paths["N"])), strict=False):
        panel.set_title(size_title(size, rates))
    return figure


def figure4(tables: Tables, colours: Colours) -> Figure:
    return _paths_and_densities(tables, "ternary", colours, 1, "Time, $t$")


def draw_paths(panel: Axes, paths: pd.DataFrame, name: str, rate: float, colours: Colours) -> None:
    """One path by each simulator, with time multiplied by `rate`."""
    for method in ("sde", "ssa"):
        path = where(paths, method=method, replicate=0)
        panel.plot(rate * path["time"], path[name], color=colours[method], linewidth=0.5)
    panel.set_ylim(-1.05, 1.05)
    panel.margins(x=0)


def _paths_and_densities(
    tables: Tables, model: str, colours: Colours, rate: float, time_label: str
) -> Figure:
    paths, distributions = tables[f"{model}_trajectories"], tables[f"{model}_distributions"]
    sizes = sorted(set(distributions["N"]))
    figure, axes = style.panels(2, len(sizes), 4.3)
    for top, bottom, size in zip(*axes, sizes, strict=True):
        draw_paths(top, where(paths, N=size), "m", rate, colours)
        top.set(title=f"$N = {size}$", xlabel=time_label, yticks=[-1, -0.5, 0, 0.5, 1])
        for method in ("master", "fokker_planck"):
            curve = lattice_density(where(distributions, N=size, method=method))
            draw_density(bottom, method, curve, colours)
        for turn, method in ((1, "sde"), (0, "ssa")):
            curve = lattice_density(where(distributions, N=size, method=method), _POINTS)
            # The two take turns, which leaves the curves in view. Both show the end states.
            curve = curve[(curve.index % 2 == turn) | curve.index.isin([0, len(curve) - 1])]
            draw_density(bottom, method, curve, colours)
        highest = lattice_density(where(distributions, N=size, method="master"))["density"].max()
        bottom.set(xlabel="Order, $m$", xlim=(-1.06, 1.06), ylim=(0, max(1.12 * highest, 1)))
        bottom.set_xticks([-1, -0.5, 0, 0.5, 1])
    axes[0, 0].set_ylabel("Order, $m$")
    axes[1, 0].set_ylabel("Stationary density, $P_s(m)$")
    figure.align_ylabels()
    style.letter(axes.flat)
    style.shared_legend(figure, axes[1])
    return figure


def residence_time(tables: Tables, colours: Colours) -> Figure:
    figure, axes = style.panels(2, 2, 5.0)
    for top, bottom, name in zip(*axes, MODELS, strict=True):
        summary = where(tables[f"{name}_residence_summary"], quantity="residence_time")
        for method, rows in summary.groupby("method"):
            draw_method(top, str(method), rows["N"], rows["value"], rows["stderr"], colours)
        top.set(xscale="log", yscale="log", xlabel="Group size, $N$", title=name.capitalize())
        sizes = sorted(set(summary["N"]))
        top.set_xticks(sizes, map(str, sizes))
        top.set_xticks([], minor=True)
        low, high = top.get_ylim()
        ticks = [t for t in np.outer(10 ** np.arange(9), [1, 2, 5]).flat if low <= t <= high]
        top.set_yticks(ticks, map(str, ticks))
        top.yaxis.set_minor_formatter(NullFormatter())
        size = sizes[len(sizes) // 2]
        mean = where(summary, N=size, method="master")["value"].iloc[0]
        _stays(bottom, where(tables[f"{name}_residence_stays"], N=size), mean, colours)
        bottom.set_title(f"{name.capitalize()}, $N = {size}$")
    axes[0, 0].set_ylabel("Mean residence time")
    axes[1, 0].set_ylabel("Density of stays")
    figure.align_ylabels()
    style.letter(axes.flat)
    style.shared_legend(figure, [axes[0, 0], axes[1, 0]])
    return figure


def _stays(panel: Axes, stays: pd.DataFrame, mean: float, colours: Colours) -> None:
    edges = np.linspace(0, 5 * mean, 31)
    for method, rows in stays.groupby("method"):
        counts = np.histogram(rows["time"].dropna(), edges)[0]
        scale, seen = len(rows) * edges[1], counts > 0
        centres = (edges[1:] + edges[:-1])[seen] / 2
        density, stderr = counts[seen] / scale, np.sqrt(counts[seen]) / scale
        draw_method(panel, str(method), centres, density, stderr, colours)
    label = f"Exponential with the {style.LABELS['master'].lower()} mean"
    panel.plot(edges, np.exp(-edges / mean) / mean, "--", color="0.45", linewidth=0.8, label=label)
    panel.set(yscale="log", xlabel="Length of a stay", xlim=(0, edges[-1]))
