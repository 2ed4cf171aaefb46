"""How far noise may carry an estimate, when its standard error is itself an estimate."""

from typing import Any

import numpy as np

from mesoscopic.chapter.verdicts import CHANCE
from mesoscopic.validation.comparison import critical_value


def margin(stderr: Any, freedom: Any, comparisons: int = 1) -> Any:
    """Student's t, with the chance of a false alarm shared among a statement's comparisons."""
    return critical_value(freedom, comparisons, CHANCE) * stderr


def margin_of_difference(one: Any, other: Any, runs: int, comparisons: int = 1) -> Any:
    """For two means with these standard errors, each of `runs` runs: Welch's degrees of freedom."""
    variance = one**2 + other**2
    with np.errstate(invalid="ignore"):
        freedom = np.fmax((runs - 1) * variance**2 / (one**4 + other**4), runs - 1)
    return margin(np.sqrt(variance), freedom, comparisons)
