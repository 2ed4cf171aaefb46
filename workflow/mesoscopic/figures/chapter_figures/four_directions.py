"""The four-direction model of the chapter's Appendix B."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from mesoscopic.chapter.tables import Tables, where
from mesoscopic.figures.chapter_figures.two_choices import size_title
from mesoscopic.figures.style import (
    LABELS,
    Colours,
    binned_density,
    draw_method,
    letter,
    panels,
    shared_legend,
)

_SCANS = ("four_directions", "four_directions_large")
_MOST_CELLS = 50  # across the picture of a simulated density


def four_directions(tables: Tables, colours: Colours) -> Figure:
    paths, laws, joints = (
        pd.concat([tables[f"{scan}_{kind}"] for scan in _SCANS])
        for kind in ("trajectories", "distributions", "joint")
    )
    rates = tables["four_directions_joint"].attrs["parameters"]
    sizes = sorted(set(laws["N"]))
    figure, axes = panels(3, len(sizes), 6.4, height_ratios=[0.8, 1.15, 0.9])
    for top, middle, bottom, size in zip(*axes, sizes, strict=True):
        for method in ("sde", "ssa"):
            path = where(paths, N=size, method=method, replicate=0)
            top.plot(
                4 * rates["s"] * path["time"], path["mx"], color=colours[method], linewidth=0.5
            )
        top.set(title=size_title(size, rates), xlabel="Time, $4st$", ylim=(-1.05, 1.05))
        top.margins(x=0)

        joint = where(joints, N=size)
        method = "master" if "master" in set(joint["method"]) else "ssa"
        image = middle.pcolormesh(
            *_diamond(where(joint, method=method), size),
            norm=LogNorm(0.03, 10),
            cmap="magma_r",
            rasterized=True,
        )
        middle.set(aspect="equal", xlabel="$m_x$", xticks=[-1, 0, 1], yticks=[-1, 0, 1])
        middle.set_title(LABELS[method])

        for method in ("master", "sde", "ssa"):
            law = where(laws, N=size, method=method, observable="m")
            if len(law):
                curve = binned_density(law, np.linspace(0, 1, 21))
                draw_method(bottom, method, curve["value"], curve["density"], None, colours)
        bottom.set(xlabel="Order, $m$", xlim=(0, 1), ylim=(0, None))
    for panel, label in zip(
        axes[:, 0], ("$m_x$", "$m_y$", "Steady density, $P_s(m)$"), strict=True
    ):
        panel.set_ylabel(label)
    scale = axes[1, -1].inset_axes([1.04, 0, 0.05, 1])
    figure.colorbar(image, cax=scale, label="Steady density", extend="both")
    letter(axes.flat)
    shared_legend(figure, axes[2])
    return figure


def _diamond(joint: pd.DataFrame, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The density on cells turned by 45°, in which every cell holds whole lattice states.

    mx ± my are the orders of two two-choice models, (X1 + X2) and (X1 + X4) against the rest.
    """
    counts = [((1 + joint["mx"] + sign * joint["my"]) * size / 2).round() for sign in (1, -1)]
    edges = np.unique(np.linspace(0, size + 1, _MOST_CELLS + 2).round()) - 0.5
    mass = np.histogram2d(counts[0], counts[1], bins=[edges, edges], weights=joint["probability"])[
        0
    ]
    u, v = np.meshgrid(*[2 * edges / size - 1] * 2, indexing="ij")
    area = np.outer(*[np.diff(2 * edges / size)] * 2) / 2
    return (u + v) / 2, (u - v) / 2, np.maximum(mass / area, 1e-9)
