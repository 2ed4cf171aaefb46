"""What a solver or a simulator gives back, in one form."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.study.statistics import Distribution

Views = Sequence[Sequence[Expr]]
"""The groups of expressions whose joint laws are wanted."""


@dataclass(frozen=True)
class SteadyState:
    laws: list[Distribution]
    """One for each view."""
    details: dict[str, Any]
    """The settings used, and such by-products as `edge_mass` and `extinction_time`."""
    doubt: str | None = None


@dataclass(frozen=True)
class FirstPassage:
    mean: float
    stderr: float = 0.0
    """Zero for a solver."""
    censored: int = 0
    """The runs that had not arrived."""
    seed: int | None = None
    times: Floats = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)
    """Each run's time: NaN if it had not arrived, and inf if it was trapped and never would."""

    @property
    def doubt(self) -> str | None:
        if trapped := int(np.isinf(self.times).sum()):
            return (
                f"{trapped} of {len(self.times)} runs were trapped and can never arrive, so the "
                "mean is infinite. Add that outcome to the condition with `or`."
            )
        if not self.censored:
            return None
        effect = "the mean is extrapolated" if np.isfinite(self.mean) else "the mean is unknown"
        share = f"{self.censored} of {len(self.times)}"
        return f"{share} runs had not arrived, so {effect}. Raise max_time."
