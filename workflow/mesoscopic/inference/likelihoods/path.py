"""The exact likelihood of a fully observed path, at any size.

It is the product of the rates of the events that happened, times exp(−∫ the total rate dt).
"""

import numpy as np
from numpy.random import Generator

from mesoscopic.inference.likelihoods.base import Likelihood, Residuals, Tangent
from mesoscopic.inference.likelihoods.transitions import NEVER
from mesoscopic.inference.recording import Recording, Values
from mesoscopic.inference.series.events import by_the_clock
from mesoscopic.inference.series.stretches import Stretches
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.progress import report


def is_whole_path(recording: Recording, values: Values) -> bool:
    """Whether every row shows a state, which is at most one event from the last."""
    if recording.noisy or recording.measured_with(values) or not recording.shows_state:
        return False
    points = recording.likely_points({})
    states, later = recording.nearest_states(points), recording.samples.later
    steps = states[later] - states[later - 1]
    is_state = np.abs(recording.counts(points).T - states).max() < 0.3
    return bool(is_state and (_channels(recording, steps)[steps.any(axis=1)] >= 0).all())


def _channels(recording: Recording, steps: Ints) -> Ints:
    """The channel that makes each step, or −1."""
    channels = np.full(len(steps), -1)
    for channel, change in enumerate(recording.system.changes):
        channels[(steps == change).all(axis=1)] = channel
    return channels


class Path(Likelihood):
    simulator = "ssa"

    def __init__(self, recording: Recording) -> None:
        self.recording, later = recording, recording.samples.later
        path = recording.nearest_states(recording.likely_points({}))
        self._states, self._state_of = np.unique(path, axis=0, return_inverse=True)
        self._origins, self._waits = self._state_of[later - 1], recording.samples.intervals[later]
        self._fired = _channels(recording, path[later] - path[later - 1])
        self._dwell = np.bincount(self._origins, self._waits, len(self._states))
        self._events = np.zeros((len(self._states), len(recording.system.channels)))
        np.add.at(self._events, (self._origins, self._fired), self._fired >= 0)

    def _rates(self, values: Values) -> Floats:
        return self.recording.rates(self._states.T, values)

    def __call__(self, values: Values) -> float:
        rates = self._rates(values)
        report(1)
        logs = np.log(np.maximum(rates, NEVER))
        return float(np.vdot(self._events, logs) - self._dwell @ rates.sum(axis=1))

    def tangent(self, values: Values) -> Tangent:
        return Tangent(self(values), self)

    def impossible(self, values: Values) -> Ints:
        rates = self._rates(values)[self._origins, self._fired]
        return self.recording.samples.later[(self._fired >= 0) & (rates <= NEVER)]

    def residuals(self, values: Values, random: Generator) -> Residuals:
        """A step ranks by its change, and among equal changes a quick one is the more extreme."""
        recording, samples = self.recording, self.recording.samples
        self._check_estimates(values, self._states)
        rates = self._rates(values)[self._origins]
        total = rates.sum(axis=1)
        shares = rates / np.maximum(total, NEVER)[:, None]
        # Where a row came before the next event, the rest of the wait and the event are drawn.
        is_cut, (rest, pick) = self._fired < 0, random.random((2, len(total)))
        drawn = (shares.cumsum(axis=1)[:, :-1] < pick[:, None]).sum(axis=1)
        fired = np.where(is_cut, drawn, self._fired)
        slower = np.exp(-total * self._waits) * np.where(is_cut, rest, 1)
        quantiles = np.full(samples.values.shape, np.nan)
        for column, changes in zip(*recording.jumps(), strict=True):
            own = changes[fired, None]
            below, level = (shares * (changes < own)).sum(1), (shares * (changes == own)).sum(1)
            found = below + level * np.where(own[:, 0] < 0, 1 - slower, slower)
            quantiles[samples.later, column] = np.where(total > 0, found, np.nan)
        return Residuals(samples, quantiles, self._states[self._state_of[samples.firsts]])

    def as_simulated(self, samples: Stretches, values: Values) -> Stretches:
        """A trial that ended in a trap is carried on, or the data would seem to leave traps out."""
        is_trapped = self._rates(values).sum(axis=1)[self._state_of[samples.lasts]] == 0
        longest = (samples.times[samples.lasts] - samples.times[samples.firsts]).max()
        return by_the_clock(samples, is_trapped * longest)
