"""Phase diagrams of the two-choice models, beside drift and diffusion estimated from paths."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mesoscopic.chapter.tables import Tables
from mesoscopic.figures.chapter_figures.two_choices import MODELS
from mesoscopic.figures.style import Colours, letter, panels

_POOR_APPROXIMATION = 0.005  # total-variation distance
_EXACT: dict[str, Any] = {"marker": "o", "ms": 3, "mfc": "white", "mec": "black", "mew": 0.5}
_HATCHED: dict[str, Any] = {"edgecolor": "0.3", "linewidth": 0.4}


def noise_and_order(tables: Tables, colours: Colours) -> Figure:
    figure, axes = panels(2, 3, 5.0, width_ratios=[1.35, 1, 1])
    line, dots = colours["fokker_planck"], colours["ssa"]
    for (diagram, *moments), name in zip(axes, MODELS, strict=True):
        _phase_diagram(diagram, tables[f"{name}_phases"], colours)
        diagram.set_title(name.capitalize())
        estimates = tables[f"{name}_increments"]
        labels = {"drift": "Drift, $f(m)$", "diffusion": "Diffusion, $g^2(m)$"}
        for panel, (moment, label) in zip(moments, labels.items(), strict=True):
            m, scale = estimates["m"], 1000
            (derived,) = panel.plot(m, scale * estimates[f"derived_{moment}"], color=line)
            values, errors = scale * estimates[moment], scale * estimates[f"{moment}_stderr"]
            points = panel.errorbar(m, values, errors, fmt="o", ms=2.6, elinewidth=0.7, color=dots)
            panel.set(xlabel="Order, $m$", ylabel=rf"{label} $\times 10^3$")
            panel.set_title(f"$N = {estimates.attrs['parameters']['N']:g}$")
        moments[1].set_ylim(0, 1.15 * moments[1].get_ylim()[1])
    entries = {
        "Fokker-Planck boundary": Line2D([], [], color=line, linewidth=1.4),
        "Fokker-Planck modes, $|m|$": Line2D([], [], color=line, linewidth=0.6, linestyle="--"),
        "Exact boundary": Line2D([], [], linestyle="", **_EXACT),
        f"SDE off by over {_POOR_APPROXIMATION}": Patch(hatch="////", facecolor="none", **_HATCHED),
        "Derived": derived,
        "Estimated from SSA paths": points,
    }
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=3)
    letter(axes.flat)
    return figure


def _phase_diagram(panel: Axes, phases: pd.DataFrame, colours: Colours) -> None:
    parameter = next(axis for axis in phases.attrs["axes"] if axis != "N")
    wide = phases.pivot(index="N", columns=parameter)
    x, y = wide["distance"].columns.to_numpy(float), wide.index.to_numpy(float)
    is_log = x[-1] / x[0] > 50
    panel.set(xscale="log" if is_log else "linear", yscale="log")
    shades = np.linspace(0, 1, 21)
    image = panel.contourf(x, y, wide["mean_abs_m"], shades, cmap="YlGnBu", alpha=0.85)
    label = r"Exact $\langle |m| \rangle$"
    panel.figure.colorbar(image, ax=panel, ticks=[0, 0.5, 1], label=label, pad=0.02)

    poor = panel.contourf(
        x, y, wide["distance"], [_POOR_APPROXIMATION, 1], colors="none", hatches=["////"]
    )
    poor.set(**_HATCHED)
    line = colours["fokker_planck"]
    # The critical size has a pole, past which every size is ordered. Its inverse is smooth.
    fine = np.geomspace(x[0], x[-1], 2000)
    inverse = np.interp(fine, x, 1 / wide["critical_size"].iloc[0].to_numpy())
    panel.plot(fine, 1 / np.maximum(inverse, 0.1 / y[-1]), color=line, linewidth=1.4)
    modes = wide["fokker_planck_mode"]
    if ((modes > 0.05) & (modes < 0.95)).any(axis=None):
        levels = [0.4, 0.6, 0.7]
        panel.contour(x, y, modes, levels, colors=line, linewidths=0.6, linestyles="--")
        for level in levels:
            at = x[np.abs(modes.iloc[-1] - level).argmin()]
            panel.annotate(str(level), (at, y[-1]), (2, -9), textcoords="offset points", fontsize=7)
    else:
        panel.text(0.05, 0.33, r"Modes at $\pm 1$", transform=panel.transAxes, color="white")
    place = (0.6, 0.88) if is_log else (0.04, 0.75)
    panel.text(*place, "Mode\nat 0", transform=panel.transAxes, va="center")

    # The exact distribution changes shape between two sizes of the grid, and is marked half way.
    ordered = (wide["exact_mode"].mul(y, axis=0) > 1.5).to_numpy()
    rows, columns = np.nonzero(ordered[:-1] != ordered[1:])
    panel.plot(x[columns], np.sqrt(y[rows] * y[rows + 1]), linestyle="", **_EXACT)
    panel.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    panel.set(xlabel=f"${parameter}$", ylabel="Group size, $N$")
