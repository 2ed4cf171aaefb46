"""A title and a caption for each figure. In the chapter's, formulas go between dollar signs."""

import re
from collections.abc import Sequence

import pandas as pd

from mesoscopic.chapter.tables import where

_ROWS = (
    "Top: one path of $m$ by the SDE and one by the SSA. Bottom: the stationary density by four "
    "methods. Simulated points pool neighbouring states and carry one standard error; whatever "
    r"the diffusion puts beyond $m = \pm 1$ is counted in the end states."
)

CAPTIONS = {
    "figure1": (
        "Figure 1. The Vicsek model",
        "An arrow for each particle, with its recent track in grey. (a) Dense and noisy, at "
        "the start. (b) Sparse and quiet: groups go their own ways. (c) The group of (a), "
        "later. (d) Dense and quiet: all move together.",
    ),
    "figure2": (
        "Figure 2. The Vicsek transition",
        "Mean order (a) against noise, for groups of nearly equal density, and (b) against "
        "density. Bars are one standard error over independent runs; most are smaller than "
        "their points.",
    ),
    "figure3": (
        "Figure 3. The pairwise model",
        "Small groups are ordered and large ones are not; at $N_c = c/s$ the stationary "
        f"distribution is flat. {_ROWS}",
    ),
    "figure4": (
        "Figure 4. The ternary model",
        "The stationary distribution has two modes at every size, and the dip between them "
        f"deepens with $N$. {_ROWS}",
    ),
    "residence_time": (
        "Residence times",
        r"A stay runs from reaching $m \geq \theta$ until reaching $m \leq -\theta$, or back. "
        "Top: its mean by four methods, with one standard error. Bottom: the distribution of "
        "simulated stays. Very short stays are rare because the group has to cross from one "
        "side to the other.",
    ),
    "four_directions": (
        "Four directions",
        "Below, at and above $N_c = c/s$. Top: one component of the mean heading. Middle: the "
        "stationary density of both components, on a logarithmic scale. Bottom: the distribution "
        "of the order $m$, in bins that hold unequal numbers of lattice states, alike for each "
        "method. The largest group has too many states to solve exactly.",
    ),
    "noise_and_order": (
        "Noise and order",
        "Left: the exact mean of $|m|$. The boundary divides stationary distributions with a mode "
        "at $m = 0$ from those with two. In the hatched region the SDE's is further than 0.005 in "
        "total variation from the exact one. Middle and right: the first two moments of the "
        "increments of SSA paths, per unit time, against the derived drift and diffusion.",
    ),
    "vicsek_burn_in": (
        "The burn-in of the largest Vicsek group",
        "Runs from aligned and from random starts approach the stationary order from opposite "
        "sides. Figure 2 uses aligned starts, which settle sooner, and discards the shaded "
        "steps.",
    ),
}


def convergence_remark(by_noise: pd.DataFrame, by_density: pd.DataFrame) -> str:
    """The end of Figure 2's caption, which depends on the run."""
    left, right = (
        where(summary, quantity="mean_order", status="unconverged").itertuples()
        for summary in (by_noise, by_density)
    )
    points = [rf"in (a), $N = {row.N}$ at $\eta = {row.noise:g}$" for row in left]
    points += [rf"in (b), $\rho = {row.N / row.box**2:g}$" for row in right]
    if not points:
        return "Every point passed the test of convergence."
    return (
        f"A red ring marks each point that has not converged: {'; '.join(points)}. The order "
        "wanders too slowly there for runs of this length, so the point and its bar are rough."
    )


# A scan's plots, by the pattern of the file's name. The first that fits is used.
_QUANTITIES = {
    "mean_time_(.+)": "The mean time to the outcome {}",
    "probability_(.+)": "The probability of the outcome {}",
    "mean_abs_(.+)": "The stationary mean of |{}|",
    "mean_(.+)": "The stationary mean of {}",
    "var_(.+)": "The stationary variance of {}",
    "residence_time": "The mean residence or passage time",
    "extinction_time": "The mean time to extinction",
    r"(fold|pitchfork|transcritical)_(\d+)": "The parameter's value at {} point {}",
    r"hopf_(\d+)": "The parameter's value at Hopf point {}",
    r"modes_(\d+)": "The parameter's value at change {} in the number of modes",
}
_PANELS = {
    "distribution_(.+)": "The stationary distribution of {}",
    "trajectory_(.+)": "Paths of {} in time",
    "transient_(.+)": "The distribution of {} as time goes on",
    "autocorrelation_(.+)": "The autocorrelation of {}",
    "spectrum_(.+)": "The power spectrum of {}",
    "bifurcation_(.+)": "The fixed points, and the finite group's modes, of {} along a parameter",
    "survival": "The probability of not yet having arrived",
    "outcomes": "The probability of each outcome",
    "phase_portrait": "The mean field's flow and fixed points, over the stationary distribution",
    "stays": "The distribution of the simulated residence or passage times",
    "nodes": "The nodes of the first path, in the colours of their species",
    "joint": "The joint stationary distribution",
    "snapshots": "The particles, each with its heading and recent track",
}


def plot_caption(name: str, axes: Sequence[str]) -> tuple[str, str]:
    """A title and a caption for a scan's plot. One of an unknown kind is titled by its name."""
    name, _, page = name.partition("-") if re.fullmatch(r"[^-]+-\d+", name) else (name, "", "")
    continued = f", page {page}" if page else ""
    over = f"Over {' and '.join(axes)}, by each method." if axes else "By each method."
    panels = "A panel for each point, or for a selection if there are many." if axes else ""
    for titles, caption in ((_QUANTITIES, over), (_PANELS, panels)):
        for pattern, title in titles.items():
            if found := re.fullmatch(pattern, name):
                return title.format(*found.groups()) + continued, caption
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:] + continued, ""
