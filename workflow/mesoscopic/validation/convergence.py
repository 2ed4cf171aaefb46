"""Whether sampled runs show the stationary distribution."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import Channel, System
from mesoscopic.problems.distribution import Distribution
from mesoscopic.problems.problem import Estimate
from mesoscopic.theory.numeric.basins import stable_states
from mesoscopic.theory.numeric.timescales import time_scales
from mesoscopic.validation.comparison import compare, first_significant
from mesoscopic.validation.mixing import Mixing, mixing
from mesoscopic.validation.policy import Policy, Standard


class Lengths(NamedTuple):
    replicates: int
    burn_in: float
    duration: float


@dataclass(frozen=True, eq=False)
class Convergence:
    system: System
    policy: Policy
    lengths: Lengths
    draws: Floats
    """[run, time, variable], of some runs that lived to the end."""
    marginals: Mapping[str, Distribution]
    """Those that will be reported."""
    absorbed: int
    """How many runs were."""

    @cached_property
    def mixing(self) -> dict[str, Mixing]:
        """Of every species and observable."""
        model, found = self.system.model, {}
        exprs = {**{name: name for name in model.species}, **model.observables}
        for name, expr in exprs.items() if len(self.draws) else ():
            (values,) = self.system.evaluate([expr], self.draws)
            # Rounding must not pass for a difference between equal values.
            rounding = 1e-12 * np.abs(np.nan_to_num(values, posinf=0, neginf=0)).max() or 1.0
            found[name] = mixing(np.nan_to_num(values / rounding).round())
        return found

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
        runs, policy = len(self.draws), self.policy
        has_not_mixed = self.r_hat > policy.stuck_r_hat and self.effective_samples < 2 * runs
        return runs >= policy.runs_to_tell and has_not_mixed

    def first_fault(self) -> str | None:
        """With its fix."""
        policy, slow = self.policy, time_scales(self.system).slow
        replicates, burn_in, duration = self.lengths
        lived = next(iter(self.marginals.values())).weights.sum()
        is_early = burn_in < policy.fewest_relaxations * slow
        if duration < policy.fewest_relaxations * slow:
            fault = f"it lasts {duration:g}, and the model takes about {slow:g} to relax"
        elif self.absorbed and (is_early or lived < policy.fewest_relaxations_alive * slow):
            return "too few runs outlived a full burn-in. Add replicates."
        elif self.absorbed > replicates / 2:
            return None  # the few that lived to the end are no fair sample to judge by
        else:
            fault = next(self.shortfalls(policy.least), "")
        return f"{fault}. Raise duration and burn_in." if fault else None

    def shortfalls(self, standard: Standard) -> Iterator[str]:
        """The gravest first."""
        for name, found in sorted(self.mixing.items(), key=lambda item: -item[1].r_hat):
            if found.r_hat > standard.r_hat or found.effective_samples < standard.effective_samples:
                yield (
                    f"the runs have not mixed in {name}: R-hat is {found.r_hat:.3g}, from about "
                    f"{found.effective_samples:,.0f} independent samples"
                )
        for name in self._unchanged_species():
            yield f"{name} can change, but was never seen to"
        if drift := drift_between_halves(self.marginals, self.policy):
            yield drift
        for name, marginal in self.marginals.items():
            if rarely_seen_share(marginal) > standard.rarely_seen_share:
                yield f"much of the variance of {name} comes from values rarely seen"

    def rare_basins(self, enough: int) -> Ints:
        """The stable states near which fewer than `enough` runs were drawn, unless they absorb."""
        system = self.system
        if system.model.events or not len(self.draws) or len(stable_states(system)) == 1:
            return np.zeros((0, len(system.initial)), np.int64)
        states, living = self.draws[..., : len(system.initial)], stable_states(system)
        living = living[system.reaction_rates(living).any(axis=0)]
        reach = 2 * np.abs(system.changes).max(axis=0, initial=0) + np.ptp(states, axis=(0, 1)) / 10
        visits = [(np.abs(states - at) <= reach).all(axis=2).any(axis=1).sum() for at in living]
        return living[np.array(visits) < min(enough, len(self.draws))]

    def rare_reaction(self) -> tuple[Channel, float, str] | None:
        """The rarest that matters, the times it is likely to have fired, and whom it matters to."""
        system, policy = self.system, self.policy
        if not (len(self.draws) and system.channels):
            return None
        states = self.draws.reshape(-1, self.draws.shape[2])
        rates = system.evaluate(system.channel_rates, states[:: len(states) // 1000 + 1]).mean(
            axis=1
        )
        firings = rates * self.lengths.replicates * self.lengths.duration
        # Shot noise: each jump decays, at the slowest, over the relaxation time.
        added = rates[:, None] * system.changes**2.0 * time_scales(system).slow / 2
        matters = added > policy.heavy_tail * states[:, : len(system.initial)].var(axis=0)
        for index in np.argsort(firings):
            if firings[index] < policy.fewest_firings and matters[index].any():
                species = system.model.species[matters[index].argmax()]
                return system.channels[index], float(firings[index]), species
        return None

    def _unchanged_species(self) -> Iterator[str]:
        system = self.system
        if not len(self.draws):
            return
        states = self.draws.reshape(-1, self.draws.shape[2]).round().clip(0)
        rates = system.evaluate([channel.rate for channel in system.channels], states[::16])
        can_change = (system.changes[(rates > 0).any(axis=1)] != 0).any(axis=0)
        for index in np.flatnonzero(can_change & (np.ptp(states, axis=0)[: len(can_change)] == 0)):
            name = system.model.species[index]
            if name not in self.marginals or len(self.marginals[name].values) == 1:
                yield name


def drift_between_halves(
    marginals: Mapping[str, Distribution], policy: Policy, negligible: float = 0.0
) -> str | None:
    """In a mean or a variance, beyond what would move a value by `negligible`."""

    def estimates(half: slice) -> Iterator[Estimate]:
        for name, marginal in marginals.items():
            x, freedom = marginal.values[:, 0], 2 * marginal.freedom
            squares = (x - marginal.average(x).value) ** 2
            spread = math.sqrt(marginal.average(squares).value)
            for f, power in ((x, 1), (squares, 2)) if len(x) > 1 else ():
                scale = max(spread**power, negligible**power / policy.harmless_drift)
                yield Estimate(name, *marginal.average(f, half), scale, freedom=freedom)

    gaps = compare(estimates(slice(1)), estimates(slice(1, 2)), policy.harmless_drift, policy)
    gap = first_significant(gaps)
    return gap and f"the first and second halves of the run disagree on {gap.estimate.name}"


def rarely_seen_share(marginal: Distribution) -> float:
    """The share of the variance that lies beyond what most of the runs ever reached.

    It is scaled up where a few runs went much further, since the tail is then a heavy one and
    goes on past what any run saw.
    """
    x, by_run = marginal.values[:, 0], marginal.weights.reshape(len(marginal.values), -1)
    deviation = np.abs(x - marginal.average(x).value)
    furthest = np.where(by_run > 0, deviation[:, None], 0).max(axis=0)[by_run.any(axis=0)]
    squares = by_run.sum(axis=1) * deviation**2
    usual = np.median(furthest)
    heaviness = (furthest.max() / usual) ** 2 if usual else 1.0
    return float(heaviness * squares[deviation > usual].sum() / (squares.sum() or 1))
