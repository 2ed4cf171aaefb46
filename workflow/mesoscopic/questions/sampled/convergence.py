"""The signs that sampled runs do not show the steady state."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System
from mesoscopic.questions.sampled.mixing import Mixing, mixing
from mesoscopic.questions.statistics import Distribution
from mesoscopic.theory.numeric.basins import stable_states

_STUCK = 1.5  # an R-hat at which most runs have never left their first well
_ENOUGH_TO_TELL = 32  # runs
LONGER = "Raise duration and burn_in, or use the method 'master'."


class Standard(NamedTuple):
    r_hat: float
    effective_samples: float
    rarely_seen_share: float


AIM = Standard(r_hat=1.02, effective_samples=400, rarely_seen_share=0.05)
"""Runs of the default length are extended until they meet this."""
LEAST = Standard(r_hat=1.1, effective_samples=100, rarely_seen_share=0.1)
"""Runs that miss this are flagged."""


class Convergence:
    """Of every species, from draws[run, time, variable], and of the laws that will be reported."""

    def __init__(self, system: System, draws: Floats, laws: Mapping[str, Distribution]) -> None:
        self.system, self.laws = system, laws
        self.draws = draws[~np.isnan(draws).any(axis=(1, 2))]
        self.mixing: dict[str, Mixing] = {}
        if len(self.draws):
            model = system.model
            exprs = {**{name: name for name in model.species}, **model.observables}
            for name, expr in exprs.items():
                (values,) = system.evaluate([expr], self.draws)
                # Rounding must not pass for a difference between equal values.
                rounding = 1e-12 * np.abs(np.nan_to_num(values, posinf=0, neginf=0)).max() or 1.0
                self.mixing[name] = mixing(np.nan_to_num(values / rounding).round())

    @property
    def r_hat(self) -> float:
        return max((m.r_hat for m in self.mixing.values()), default=1.0)

    @property
    def effective_samples(self) -> float:
        fewest = min((m.effective_samples for m in self.mixing.values()), default=np.inf)
        return min(fewest, self.draws[..., 0].size)

    @property
    def is_stuck(self) -> bool:
        """Whether a run a few times longer would do no better."""
        runs = len(self.draws)
        return runs >= _ENOUGH_TO_TELL and self.r_hat > _STUCK and self.effective_samples < 2 * runs

    def signs(self, standard: Standard) -> Iterator[str]:
        """Each with its fix, the gravest first."""
        for name, found in sorted(self.mixing.items(), key=lambda item: -item[1].r_hat):
            if found.r_hat > standard.r_hat or found.effective_samples < standard.effective_samples:
                yield (
                    f"the runs have not mixed in {name}: R-hat is {found.r_hat:.3g}, from about "
                    f"{found.effective_samples:,.0f} independent samples. {LONGER}"
                )
        yield from self._unchanged_species()
        for name, law in self.laws.items():
            if law.drifts():
                yield f"the first and second halves of the run disagree on {name}. {LONGER}"
            if law.rarely_seen_share() > standard.rarely_seen_share:
                yield f"much of the variance of {name} comes from values rarely seen. {LONGER}"

    def rare_wells(self, enough: int = 1) -> Ints:
        """Those in which fewer than `enough` runs were drawn, apart from states that absorb."""
        system = self.system
        if system.model.events or not len(self.draws) or len(stable_states(system)) == 1:
            return np.zeros((0, len(system.initial)), np.int64)
        states, living = self.draws[..., : len(system.initial)], stable_states(system)
        living = living[system.reaction_rates(living).any(axis=0)]
        reach = 2 * np.abs(system.changes).max(axis=0, initial=0) + np.ptp(states, axis=(0, 1)) / 10
        visits = [(np.abs(states - well) <= reach).all(axis=2).any(axis=1).sum() for well in living]
        return living[np.array(visits) < enough]

    def _unchanged_species(self) -> Iterator[str]:
        system = self.system
        if not len(self.draws):
            return
        states = self.draws.reshape(-1, self.draws.shape[2]).round().clip(0)
        rates = system.evaluate([channel.rate for channel in system.channels], states[::16])
        can_change = (system.changes[(rates > 0).any(axis=1)] != 0).any(axis=0)
        for index in np.flatnonzero(can_change & (np.ptp(states, axis=0)[: len(can_change)] == 0)):
            name = system.model.species[index]
            if name not in self.laws or len(self.laws[name].values) == 1:
                yield f"{name} can change, but was never seen to. {LONGER}"
