"""What each question is called and which options it takes. --help reads this, so it is light."""

from dataclasses import dataclass
from functools import partial

RUNS = ("replicates", "seed", "threads", "dt", "boundary", "max_count")
LENGTHS = ("duration", "burn_in")
_STEADY, _TIMED = (*RUNS, *LENGTHS), (*RUNS, "max_time")


@dataclass(frozen=True)
class Question:
    kind: str
    """What its results call themselves, in `attrs["kind"]`."""
    subject: str
    """What is asked for, as in "the method gives no paths"."""
    options: tuple[str, ...] = ()
    default: str = "master"
    replicates: int = 1
    """The number of runs that a simulator makes by default."""
    needs_constant_rates: bool = False

    @property
    def is_stationary(self) -> bool:
        return "burn_in" in self.options


_stationary = partial(Question, options=_STEADY, replicates=128, needs_constant_rates=True)
_passage = partial(Question, options=_TIMED, replicates=1024)
_diagram = partial(Question, default="mean_field", needs_constant_rates=True)

PATHS = Question("trajectories", "paths", RUNS, default="ssa")
EVERY_EVENT = Question("trajectories", "record of events", RUNS, default="ssa")
STATIONARY = _stationary("distributions", "stationary distribution")
TRANSIENT = Question("transient", "transient distribution", RUNS, replicates=4096)
FIRST_PASSAGE = _passage("first_passage", "first-passage time")
RESIDENCE = _passage("residence", "residence time", needs_constant_rates=True)
SURVIVAL = Question("survival", "survival curve", RUNS, replicates=1024)
OUTCOMES = Question("outcomes", "outcome probabilities", _TIMED, replicates=4096)
AUTOCORRELATION = _stationary("autocorrelation", "autocorrelation")
SPECTRUM = _stationary("spectrum", "spectrum")
BIFURCATION = _diagram("bifurcation", "bifurcation diagram")
PHASE_PORTRAIT = _diagram("phase_portrait", "phase portrait")

STATISTICS = (
    *(STATIONARY, TRANSIENT, FIRST_PASSAGE, RESIDENCE, SURVIVAL, OUTCOMES),
    *(AUTOCORRELATION, SPECTRUM),
)
"""The questions about the stochastic process as a whole, which every simulator can sample."""
FROM_A_START = (PATHS, TRANSIENT, FIRST_PASSAGE, SURVIVAL, OUTCOMES)
"""Those that have a meaning for rates that depend on time."""
