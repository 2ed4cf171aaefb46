"""What every likelihood offers to the optimiser and to the checks."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import ModelError
from mesoscopic.inference.predictive import simulated
from mesoscopic.inference.recording import Recording, Values, floored
from mesoscopic.inference.series.stretches import Stretches
from mesoscopic.model import expression as ex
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
    """Of one recording, given the first sample of each of its stretches.

    Each pass over the samples reports a progress of one, in small parts if it is slow.
    """

    simulator: ClassVar[str]
    recording: Recording

    @abstractmethod
    def __call__(self, values: Values) -> float:
        """The log likelihood. A LimitError means that these values would take too long."""

    @abstractmethod
    def tangent(self, values: Values) -> Tangent: ...

    def refined(self, values: Values) -> "Likelihood | None":
        """A more accurate version for values near these, or None if this one will do."""
        return None

    def check_cost(self, values: Values) -> None:
        """Raise the LimitError that an evaluation would, without the work."""
        return

    def impossible(self, values: Values) -> Ints:
        """The samples that cannot follow those before them."""
        return np.empty(0, dtype=np.int64)

    def as_simulated(self, samples: Stretches, values: Values) -> Stretches:
        """The samples in the form in which they are compared with runs of the model."""
        return samples

    @abstractmethod
    def residuals(self, values: Values, random: Generator) -> Residuals:
        """This is called once, at the estimates, so it also reports any diagnostics."""

    def simulate(
        self, values: Values, samples: Stretches, starts: Ints, runs: int, random: Generator
    ) -> Floats:
        """[replicate, sample, column]: runs of the model at the samples' times, without error."""
        system = floored(self.recording.system_at(values))
        return simulated(system, samples, starts, samples.columns, self.simulator, runs, random)

    def _check_estimates(self, values: Values, states: Ints) -> None:
        """Whether the best fit has rates that make sense in these states, and allows the data."""
        system, samples = self.recording.system_at(values), self.recording.samples
        reactions = [reaction for channel in system.channels for reaction in channel.reactions]
        rates = system.reaction_rates(states)
        for reaction, own in zip(reactions, rates, strict=True):
            if own.min() >= -1e-9 * np.abs(rates).max():
                continue
            if own.max() <= 0:
                error = system.rate_error(states[own.argmin()])
                raise ModelError(f"at the best fit, {error} Keep the fit from there with `bounds`.")
            diagnose(
                "ok",
                f"at the best fit, reaction {reaction} has a negative rate in some states, such as "
                f"{system.describe(states[own.argmin()])}. The fit took it as zero there. To say "
                f"so in the model, write the rate as max(0, {ex.to_text(reaction.rate)}).",
            )
        for sample in self.impossible(values)[:1]:
            before = "its start" if samples.is_first[sample] else samples.describe(sample - 1)
            raise ModelError(
                f"{system.model.name} cannot go from {before} to {samples.describe(sample)}, even "
                "at the best fit. Add the reaction that is missing, allow for measurement error "
                "with `noise`, or write NaN for a sample that is wrong."
            )
