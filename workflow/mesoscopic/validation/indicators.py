"""Error indicators for a diffusion, which need no exact solution."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System
from mesoscopic.model.thresholds import STEPS
from mesoscopic.problems.result import Indicator
from mesoscopic.theory.numeric.entry import deciding_species
from mesoscopic.theory.numeric.timescales import time_scales
from mesoscopic.validation.policy import Policy


def in_paths(
    system: System,
    states: Floats,
    upstream: np.ndarray,
    policy: Policy,
    is_rounded: bool = False,
    is_second_order: bool = False,
) -> list[Indicator]:
    """From states[replicate, time, species] of a pilot run, for the species that are `upstream`.

    A correlation is of second order, and a diffusion has the right second moments for any jumps.
    """
    varies = system.changes.any(axis=0) & (np.ptp(states, axis=(0, 1)) > 0)
    species = np.flatnonzero(varies & upstream)
    return [
        *(_few_copies(system, states, i, policy, is_rounded) for i in species.tolist()),
        *(() if is_second_order else _long_jumps(system, states, species, policy)),
        *_early_extinction(system, states, species, policy),
        *_on_threshold(system),
    ]


def of_targets(system: System, targets: Sequence[Expr], time: float) -> list[Indicator]:
    """For runs that stop at the first of several targets. Those met at the start do not count."""
    found = [of_passage(system, [each], time) for each in targets if _jumps_to(system, [each])]
    return [one._replace(species=_deciding(system, targets)) for one in found]


def of_passage(
    system: System, targets: Sequence[Expr], time: float, weight: float = 1.0
) -> Indicator:
    """For a passage that takes about this long to reach the furthest of the targets.

    The target's place is uncertain by half a jump, and the time grows exponentially with distance.
    """
    jumps, relaxations = _jumps_to(system, targets), time / time_scales(system).slow
    error = (1 + np.log(max(relaxations, 1))) / (2 * max(jumps, 1e-9))
    distance = f"about {jumps:.0f} jumps" if jumps > 1 else "one jump"
    cause = f"the target is only {distance} away"
    return Indicator(float(weight * error), cause, _deciding(system, targets))


def _deciding(system: System, targets: Sequence[Expr]) -> tuple[int, ...]:
    return () if (index := deciding_species(system, *targets)) is None else (index,)


def _jumps_to(system: System, targets: Sequence[Expr]) -> float:
    """The fewest jumps of one kind to the furthest target, from the start or from rest."""
    repeats = np.unique(np.geomspace(1, 1e4, 100).round())
    moves = repeats[:, None, None] * np.vstack([system.changes, -system.changes])
    distances = []
    for start in (system.initial, time_scales(system).settled):
        is_met = (system.evaluate(targets, start + moves) != 0) & (start + moves >= 0).all(axis=-1)
        fewest = np.where(is_met.any(axis=2), repeats, np.inf).min(axis=1)
        # The flow itself carries a run to a target that holds where it settles.
        distances.append(np.where(system.evaluate(targets, start) != 0, np.inf, fewest))
    return float(np.minimum(*distances).max())


def _few_copies(
    system: System, states: Floats, index: int, policy: Policy, is_rounded: bool
) -> Indicator:
    """A count that overhangs zero is wrong by about that much, beside its spread."""
    counts = states[..., index]
    spread = counts.std(axis=0).max()
    error = policy.overhang_weight * (-counts).clip(0).mean(axis=0).max() / spread
    # The probability that none is left is wrong too, even where the count stops at zero.
    jump = np.abs(system.changes[:, index]).max()
    near_zero = (counts[:, 1:] < 1.5 * jump).mean(axis=0).max(initial=0)
    error = max(error, policy.near_zero_weight * np.sqrt(near_zero) * jump / spread)
    if is_rounded:
        error += system.lattice.spacing[index] ** 2 / (12 * spread**2)
    name, size = system.model.species[index], np.sqrt((counts**2).mean(axis=0)).mean()
    # The harm of a species that is only on or off shows in those that it drives.
    driven = _most_driven(system, states, index) if spread < jump else ()
    return Indicator(float(error), f"{name} has too few copies, about {size:.2g}", (index, *driven))


def _most_driven(system: System, states: Floats, index: int) -> tuple[int, ...]:
    """Of the species whose rates read this one, that which follows it most closely, if any."""
    is_own = system.lattice.fixed_by(index)
    own = set(compress(system.model.species, is_own))
    reads = np.array([not own.isdisjoint(ex.names(rate)) for rate in system.channel_rates])
    centred = (states - states.mean(axis=0)).reshape(-1, states.shape[2])
    norms = np.linalg.norm(centred, axis=0)
    driven = np.flatnonzero(system.changes[reads].any(axis=0) & ~is_own & (norms > 0))
    closeness = np.abs(centred[:, index] @ centred[:, driven]) / norms[driven]
    return (int(driven[closeness.argmax()]),) if len(driven) else ()


def _long_jumps(
    system: System, states: Floats, species: Ints, policy: Policy
) -> Iterator[Indicator]:
    """Bursts skew a distribution, and a diffusion keeps only their variance."""
    is_bursty = np.abs(system.changes[:, species]).max(axis=0, initial=0) > 1
    if not is_bursty.any():
        return
    some = states.reshape(-1, states.shape[2])[::16].clip(0)
    rates = np.nan_to_num(system.evaluate(system.channel_rates, some)).clip(0).mean(axis=1)
    for index in species[is_bursty]:
        jumps, spread = np.abs(system.changes[:, index]) * 1.0, states[..., index].std(axis=0).max()
        typical, name = rates @ jumps**3 / (rates @ jumps**2 or 1), system.model.species[index]
        cause = f"{name} changes in jumps of about {typical:.2g}, beside a spread of {spread:.2g}"
        yield Indicator(float(policy.skewness_weight * typical / spread), cause, (int(index),))


def _on_threshold(system: System) -> Iterator[Indicator]:
    """A diffusion strays back over a threshold beside its start, where no jump may lead."""
    for reaction in system.model.reactions:
        steps = [node for node in ex.walk(reaction.forgiving_rate) if ex.is_call(node, *STEPS)]
        if steps:
            nearby = system.initial - np.array([0, 1, 2])[:, None, None] * system.changes
            values = system.evaluate(steps, nearby[(nearby >= 0).all(axis=-1)])
            if (values != values[:, :1]).any():
                yield Indicator(1.0, f"the rate of {reaction} has a threshold beside the start")


def _early_extinction(
    system: System, states: Floats, species: Ints, policy: Policy
) -> Iterator[Indicator]:
    """A few copies that multiply die out with probability (deaths / births)ⁿ; a diffusion errs."""
    for index in species:
        counts = states[..., index]
        is_few = (counts >= 0.5) & (counts < policy.few_copies)
        if not is_few.any():
            continue
        few, steps = states[is_few].clip(0), system.changes[:, index]
        without = few * (np.arange(few.shape[1]) != index)
        rates, none = (
            np.nan_to_num(system.evaluate(system.channel_rates, x)) for x in (few, without)
        )
        rates = rates.clip(0)
        births, deaths = steps.clip(0) @ rates, -steps.clip(max=0) @ rates
        multiplies = (births > deaths) & (steps.clip(0) @ none == 0)
        with np.errstate(all="ignore"):
            by_diffusion = np.exp(-2 * few[:, index] * (births - deaths) / (steps**2 @ rates))
            gaps = np.abs(by_diffusion - (deaths / births) ** few[:, index])
        errors = np.zeros(counts.shape)
        errors[is_few] = np.where(multiplies, gaps, 0.0)
        name = system.model.species[index]
        yield Indicator(
            float(policy.extinction_weight * errors.mean(axis=0).max()),
            f"{name} multiplies from a few copies, whose chance of dying out it gets wrong",
            (int(index),),
        )
