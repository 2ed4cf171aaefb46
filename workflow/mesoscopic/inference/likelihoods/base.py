"""What every likelihood offers to the optimiser and to the checks."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from numpy.random import Generator

from mesoscopic.inference.predictive import simulated
from mesoscopic.inference.recording import Recording, Values
from mesoscopic.inference.series.stretches import Stretches
from mesoscopic.model.lattice import Floats, Ints

ACCURACY = 0.005
"""A refinement that moves the log likelihood by less than this is not worth its cost."""


class Tangent(NamedTuple):
    log_likelihood: float
    nearby: Callable[[Values], float]
    """A function that has the log likelihood's gradient here, and may be much cheaper."""


class Residuals(NamedTuple):
    samples: Stretches
    """The recording, or as much of its beginning as memory allows."""
    quantiles: Floats
    """[sample, column]: each value's quantile in the distribution predicted from earlier samples.

    If the model is right they are uniform and independent. NaN where there is no prediction.
    """
    starts: Ints
    """[stretch, species]: a likely state at the first sample."""


class Likelihood(ABC):
    """Of one recording, given the first sample of each of its stretches."""

    simulator: ClassVar[str]
    recording: Recording

    @abstractmethod
    def __call__(self, values: Values) -> float:
        """The log likelihood. A LimitError means that these values would take too long."""

    @abstractmethod
    def tangent(self, values: Values) -> Tangent: ...

    @abstractmethod
    def refined(self, values: Values) -> "Likelihood | None":
        """A more accurate version for values near these, or None if this one will do."""

    @abstractmethod
    def residuals(self, values: Values, random: Generator) -> Residuals:
        """This is called once, at the estimates, so it also reports any diagnostics."""

    def simulate(
        self, values: Values, samples: Stretches, starts: Ints, runs: int, random: Generator
    ) -> Floats:
        """[replicate, sample, column]: runs of the model at the samples' times, without error."""
        system = self.recording.system_at(values)
        return simulated(system, samples, starts, samples.columns, self.simulator, runs, random)
