"""Every threshold by which a result is validated, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Standard:
    """What is asked of the runs behind a stationary distribution."""

    r_hat: float
    effective_samples: float
    rarely_seen_share: float
    """Of a variance, from values that most runs never reached."""


@dataclass(frozen=True, kw_only=True)
class Policy:
    """Biases and errors are shares of a scale: a standard deviation, a variance or a time."""

    is_on: bool = True

    # The comparison with a reference solution
    false_alarm_rate: float = 1e-3
    """That noise alone flags a result. It is this low because a scan has hundreds of them."""
    rounding: float = 1e-9
    """The relative error that the exact solvers aim at."""
    bias: float = 0.03
    """Allowed to a diffusion and to tau-leaping. It is a few standard errors of a default run."""
    linear_noise_bias: float = 0.05
    """Wider, since that approximation is of lower order in N than a diffusion."""

    # What a reference solution may cost
    reference_states: tuple[int, ...] = (200_000, 20_000, 6000, 3000)
    """For the master equation, by free variables: a few tenths of a second."""
    cost_in_time: int = 10
    """How much more a state costs to follow in time than to solve for once."""
    reference_bursts: int = 300
    """For a simulation: a few seconds, counted in work so that every machine decides alike."""
    bursts_to_tell: int = 20
    """After so many, its pace shows whether it will be done within that."""
    reference_runs: int = 4
    """Times the default number, so that its own error adds only an eighth."""
    stationary_reference_runs: int = 2
    """Fewer, since such runs are long."""
    unseen_probability: float = 1e-4
    """A trap this unlikely is met by no default run, so a reference time leaves it out too."""

    # Error indicators. Their weights are the most by which errors exceed them on random models.
    suspect: float = 0.01
    """An indicator of a third of the bias is worth a simulation of the jumps."""
    linear_noise_suspect: float = 1e-3
    """A low bar, since that method's indicator cannot see a far state that noise alone reaches."""
    indicator_sigmas: float = 3
    """An indicator is a bound, so it stands for this many standard uncertainties."""
    inconclusive_sigmas: float = 2
    """A simulation that differs by more than this, though not significantly, refutes nothing."""
    largest_unflagged_error: float = 0.06
    """What a reference lets pass at the default number of runs, given their sampling error."""
    noteworthy_error: float = 0.01
    """An approximation error that rivals a default run's standard error goes in a scan's note."""
    overhang_weight: float = 3
    near_zero_weight: float = 0.25
    extinction_weight: float = 3
    skewness_weight: float = 0.1
    line_weight: float = 0.25
    """For a mean time along a line of single steps, where the target's place is known."""
    few_copies: int = 20
    """From more, a species that multiplies hardly ever dies out, by jumps or by diffusion."""

    # Projections on few species, which test a large indicator if there is no reference solution
    projection_states: int = 20_000
    projection_bursts: int = 100
    """These two bound each one's cost to about a second."""
    most_projections: int = 8
    """If so many of the largest indicators are refuted, the smaller ones are let pass."""
    resemblance: float = 0.6
    """A projection whose indicator is less than this share of the model's has lost the cause."""

    # Convergence of stationary runs
    aim: Standard = Standard(r_hat=1.02, effective_samples=400, rarely_seen_share=0.05)
    """Runs of the default length are extended until they meet this, so error bars are reliable."""
    least: Standard = Standard(r_hat=1.1, effective_samples=100, rarely_seen_share=0.1)
    """Runs that miss this are flagged. The first two are the customary limits for Markov chains."""
    stuck_r_hat: float = 1.5
    """Most runs have then never left their first basin, so longer ones would do no better."""
    runs_to_tell: int = 32
    """Fewer can reach that R-hat by chance."""
    harmless_drift: float = 0.01
    """Between the halves of a run: about one standard error of a default run."""
    fewest_relaxations: float = 10
    """In a run or its burn-in, after which exp(−10) of the start is left."""
    fewest_relaxations_alive: float = 300
    """In all, if runs were absorbed: as many as one run of the default length has."""
    heavy_tail: float = 0.01
    """A rarely seen share of a variance this large can hide an error of several standard errors."""
    fewest_firings: int = 30
    """Of a reaction that makes that share. With fewer, some groups of runs never meet it."""
    enough_firings: int = 1000
    """What the advice aims at, so that every group meets it many times."""
    fewest_visitors: int = 10
    """Runs in a basin. Fewer cannot show how long a stay there lasts."""
    window_bias: float = 0.5
    """Allowed to a spectrum, in standard errors, where it lowers the coverage by three points."""
    window_sigmas: float = 3
    """Runs are lengthened while that bias is clear by this many of its own standard errors."""
    vicsek_samples: int = 10
    """Independent ones in each replicate. With fewer, a run is hardly longer than its memory."""
    vicsek_negligible: float = 0.02
    """In a flock's order, which runs from 0 to 1 and wanders slowly by this much."""

    # Rare excursions before a first passage
    far_slower: float = 10
    """A relaxation this much slower than a passage is one that its runs had no time to feel."""
    few_firings: int = 10
    """Of one reaction, in all the runs together: too few to show where it leads."""
    negligible_delay: float = 0.01
    """Of the mean time: a third of the standard error of a default run."""
    most_slow_reactions: int = 8
    """The likeliest of those that are probed, which bounds the cost."""
    probe_runs: int = 8
    """Enough to tell whether most runs from a state are held up."""
    many_nodes: int = 5000
    """On a larger network the runs from one state are costly, and so alike that one will do."""
    probe_events: float = 1e6
    """Up to which a probe for a diffusion is an exact run: some milliseconds."""


DEFAULT = Policy()
OFF = Policy(is_on=False)
