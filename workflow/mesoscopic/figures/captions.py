"""A title and a caption for each of the chapter's figures. Formulas go between dollar signs."""

_LAWS = (
    "Top: one path of $m$ by the SDE and one by the SSA. Bottom: the steady density by four "
    "methods. Simulated points pool neighbouring states and carry one standard error; whatever "
    r"the diffusion puts beyond $m = \pm 1$ is counted in the end states."
)

CAPTIONS = {
    "figure1": (
        "Figure 1. Vicsek flocks",
        "An arrow for each particle, with its recent track in grey. (a) Dense and noisy, at "
        "the start. (b) Sparse and quiet: groups go their own ways. (c) The flock of (a), "
        "later. (d) Dense and quiet: all move together.",
    ),
    "figure2": (
        "Figure 2. The Vicsek transition",
        "Mean order (a) against noise, for flocks of nearly equal density, and (b) against "
        "density. Bars are one standard error over independent runs; most are smaller than "
        "their points.",
    ),
    "figure3": (
        "Figure 3. The pairwise model",
        "Small groups are ordered and large ones are not; at $N_c = c/s$ the law is flat. " + _LAWS,
    ),
    "figure4": (
        "Figure 4. The ternary model",
        "The law has two modes at every size, and the dip between them deepens with $N$. " + _LAWS,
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
        "steady density of both components, on a logarithmic scale. Bottom: the law of the "
        "order $m$, in bins that hold unequal numbers of lattice states, alike for each "
        "method. The largest group has too many states to solve exactly.",
    ),
    "noise_and_order": (
        "Noise and order",
        "Left: the exact mean of $|m|$. The boundary divides laws with a mode at $m = 0$ from "
        "those with two. In the hatched region the SDE's steady law is further than 0.005 in "
        "total variation from the exact one. Middle and right: the first two moments of the "
        "increments of SSA paths, per unit time, against the derived drift and diffusion.",
    ),
    "vicsek_burn_in": (
        "The burn-in of the largest Vicsek flock",
        "Runs from aligned and from random starts approach the steady order from opposite "
        "sides. Figure 2 uses aligned starts, which settle sooner, and discards the shaded "
        "steps.",
    ),
}
