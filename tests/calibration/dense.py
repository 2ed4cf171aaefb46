"""The truth about a random model, by dense linear algebra that shares no code with the product."""

from functools import cached_property

import numpy as np
from scipy.linalg import expm


class Dense:
    def __init__(self, model):
        self.species = list(model.initial)
        self._changes = [np.array([c.get(s, 0) for s in self.species]) for c, _ in model.reactions]
        self._rates = [compile(rate, "<rate>", "eval") for _, rate in model.reactions]
        self._parameters, start = model.parameters, tuple(model.initial.values())
        # An open model is cut off far past the last count at which anything could still grow.
        most = 24 if model.kind == "open_pair" else 400 if len(start) == 1 else 170
        jumps, waiting = {}, [start]
        while waiting:
            if (state := waiting.pop()) not in jumps:
                jumps[state] = [
                    (to, r) for to, r in self._jumps(state) if max(to) <= most or self._is_closed
                ]
                waiting += [to for to, _ in jumps[state]]
        index = {state: i for i, state in enumerate(sorted(jumps))}
        self.states, self.start = np.array(list(index)), index[start]
        self.rates = np.zeros((len(index), len(index)))
        """From row to column, with zeros on the diagonal."""
        for state, moves in jumps.items():
            for to, rate in moves:
                self.rates[index[state], index[to]] += rate
        self.generator = self.rates - np.diag(self.rates.sum(axis=1))
        self._passages = {}
        self.is_absorbing = ~self.rates.any(axis=1)

    @property
    def _is_closed(self):
        return not any(change.sum() for change in self._changes)

    def _jumps(self, state):
        values = self._parameters | dict(zip(self.species, state, strict=True))
        for change, code in zip(self._changes, self._rates, strict=True):
            if (rate := eval(code, {}, values)) > 0:
                yield tuple((state + change).tolist()), rate

    def count(self, species):
        return self.states[:, self.species.index(species)]

    @cached_property
    def steady(self):
        """The stationary distribution or, if the model is absorbed, the quasi-stationary one."""
        alive, probability = ~self.is_absorbing, np.zeros(len(self.states))
        if alive.all():
            away = np.arange(len(probability)) != self.start
            probability[away], probability[self.start] = (
                self.rates[self.start, away] @ self.times_within(away),
                1,
            )
            return probability / probability.sum()
        power = self.times_within(alive)
        for _ in range(30):
            power = (power / power.max()) @ (power / power.max())
        probability[alive] = power.sum(axis=0)
        return probability / probability.sum()

    def times_within(self, inside):
        """[from, in]: expected times before leaving, with no subtraction to lose digits in."""
        return _times(
            self.rates[np.ix_(inside, inside)], self.rates[np.ix_(inside, ~inside)].sum(1)
        )

    def passage_time(self, goal):
        if (key := goal.tobytes()) not in self._passages:
            self._passages[key] = self.times_within(~goal)[(~goal)[: self.start].sum()].sum()
        return self._passages[key]

    def distribution_at(self, time):
        """At a whole number of half units of time."""
        probability = np.eye(len(self.states))[self.start]
        for _ in range(round(2 * time)):
            probability = probability @ self._half_a_unit
        return probability

    @cached_property
    def _half_a_unit(self):
        return expm(self.generator / 2)

    def moments(self, probability, species):
        mean = probability @ self.count(species)
        return mean, probability @ (self.count(species) - mean) ** 2


def _times(rates, exits):
    """The inverse of minus the generator, by halves, with each pivot a sum of rates."""
    if len(exits) == 1:
        return 1 / exits[:, None]
    if len(exits) == 2:
        (one, other), there, back = exits, rates[0, 1], rates[1, 0]
        return np.array([[other + back, there], [back, one + there]]) / (
            one * other + one * back + other * there
        )
    a, b = slice(len(exits) // 2), slice(len(exits) // 2, None)
    first = _times(rates[a, a], exits[a] + rates[a, b].sum(axis=1))
    through, onward = rates[b, a] @ first, first @ rates[a, b]
    second = _times(rates[b, b] + through @ rates[a, b], exits[b] + through @ exits[a])
    back = second @ through
    times = np.empty(rates.shape)
    times[a, a], times[a, b], times[b, a], times[b, b] = (
        first + onward @ back,
        onward @ second,
        back,
        second,
    )
    return times
