"""The Vicsek model: the chapter's Figures 1 and 2, and the check of the burn-in."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mesoscopic.chapter.tables import Tables, where
from mesoscopic.figures.style import Colours, letter, panels, shared_legend
from mesoscopic.figures.vicsek import draw_snapshot


def figure1(tables: Tables, colours: Colours) -> Figure:
    frames = tables["vicsek_snapshots_snapshots"]
    wanted = frames.attrs["settings"]["snapshots"]
    first, second, third = frames[["box", "noise"]].drop_duplicates().itertuples(index=False)
    early, late = min(wanted["at"]), max(wanted["at"])
    figure, axes = panels(2, 2, 6.3, width=6.0)
    views = (first, early), (second, late), (first, late), (third, late)
    for panel, ((box, noise), step) in zip(axes.flat, views, strict=True):
        run = where(frames, box=box, noise=noise)
        draw_snapshot(panel, run, step, wanted["tail"], box, colours["vicsek"])
        panel.set_title(rf"$L = {box:g}$, $\eta = {noise:g}$, step {step}")
    letter(axes.flat)
    return figure


def figure2(tables: Tables, colours: Colours) -> Figure:
    figure, ((left, right),) = panels(1, 2, 2.9)
    orders = where(tables["vicsek_noise_summary"], quantity="mean_order")
    by_noise = orders.groupby("N")
    shades = colormaps["viridis"](np.linspace(0.85, 0, len(by_noise)))
    for (size, curve), shade, marker in zip(by_noise, shades, "os^vD" * len(shades), strict=False):
        _draw_order(left, curve, "noise", marker=marker, color=shade, label=f"$N = {size}$")
    left.set(xlabel=r"Noise, $\eta$", ylabel="Mean order, $m$", ylim=(0, 1.02), xlim=(0, None))
    curve = where(tables["vicsek_density_summary"], quantity="mean_order")
    curve = curve.assign(density=curve["N"] / curve["box"] ** 2)
    _draw_order(right, curve, "density", marker="o", color=colours["vicsek"])
    fixed = curve.attrs["parameters"]
    right.set(xlabel=r"Density, $\rho$", ylim=(0, 1.02), xlim=(0, None))
    right.set_title(rf"$L = {fixed['box']:g}$, $\eta = {fixed['noise']:g}$")
    left.set_title(rf"$\rho \approx {(orders['N'] / orders['box'] ** 2).mean():.0f}$")
    letter([left, right])
    for panel, rows, axis in ((left, orders, "noise"), (right, curve, "density")):
        _ring_flagged(panel, rows, axis)
    for panel, corner in ((left, "lower left"), (right, "lower right")):
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc=corner)
    return figure


def _draw_order(panel: Axes, rows: pd.DataFrame, axis: str, **look: Any) -> None:
    panel.errorbar(rows[axis], rows["value"], rows["stderr"], linewidth=0.8, **look)


def _ring_flagged(panel: Axes, rows: pd.DataFrame, axis: str) -> None:
    flagged = where(rows, status="unconverged")
    if len(flagged):
        ring: dict[str, Any] = {"fmt": "o", "ms": 9, "mfc": "none", "mew": 0.9, "color": "crimson"}
        panel.errorbar(flagged[axis], flagged["value"], label="Not converged", zorder=4, **ring)


def vicsek_burn_in(tables: Tables, colours: Colours) -> Figure:
    paths = tables["vicsek_burn_in_trajectories"]
    burn_in = tables["vicsek_noise_summary"].attrs["settings"]["burn_in"]
    figure, (axes,) = panels(1, paths["noise"].nunique(), 2.6, sharey=True)
    for panel, (noise, runs) in zip(axes, paths.groupby("noise"), strict=True):
        panel.axvspan(0, burn_in, color="0.92", linewidth=0, label="Burn-in")
        for (aligned, _), run in runs.groupby(["aligned", "replicate"]):
            label = "Aligned start" if aligned else "Random start"
            colour = "0.1" if aligned else colours["vicsek"]
            panel.plot(run["time"], run["order"], color=colour, linewidth=0.35, label=label)
        panel.set_title(rf"$N = {runs['N'].iloc[0]}$, $\eta = {noise:g}$")
        panel.set(xlabel="Step", ylim=(0, 1.02))
        panel.margins(x=0)
    axes[0].set_ylabel("Order, $m$")
    letter(axes)
    shared_legend(figure, axes)
    return figure
