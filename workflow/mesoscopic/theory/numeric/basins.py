"""States far from the initial one, and the stable fixed points that they flow to."""

from functools import lru_cache

import numpy as np

from mesoscopic import limits
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System, invalid_states
from mesoscopic.theory.numeric.flow import Flow
from mesoscopic.theory.numeric.timescales import time_scales

_STARTS = 48
_EFFORT = 50_000  # starts times the square of the free species, which bounds the cost
_FURTHEST = 1e6  # times the typical count, in an open model


def scattered_states(system: System, caps: Floats) -> Ints:
    """A state for each row of `caps`, which bound the counts that conservation does not.

    Each comes from firing reactions chosen at random many times in a row. So, however unlikely,
    it is a state that the model can reach, and not one with a species that can never arise.
    """
    random, walkers = np.random.default_rng(0), np.arange(len(caps))
    caps = np.where(np.isfinite(system.lattice.bounds[1]), np.inf, np.minimum(caps, limits.COUNT))
    states = np.tile(system.initial, (len(caps), 1))
    rate_laws = system.channel_rates
    can_fire = system.evaluate(rate_laws, states) > 0
    for _ in range(min(8 + 3 * len(rate_laws), 100) if rate_laws else 0):
        channel = (can_fire * random.random(can_fire.shape)).argmax(axis=0)
        change = system.changes[channel]
        with np.errstate(all="ignore"):
            room = np.where(change > 0, caps - states, states) / np.abs(change)
        most = np.where(change != 0, room, np.inf).min(axis=1).clip(0, limits.COUNT) // 1
        repeats = np.round(most * random.beta(0.7, 0.4, len(most))).astype(np.int64)[:, None]
        on_the_way = [states + n * change for n in (repeats // 2, repeats - 1, repeats)]
        rates = system.evaluate(rate_laws, np.array(on_the_way))
        is_sound = ~invalid_states(rates).any(axis=0) & (rates[:, -1] > 0).any(axis=0)
        moves = (
            is_sound & can_fire[channel, walkers] & (rates[channel, :2, walkers] > 0).all(axis=1)
        )
        states[moves], can_fire[:, moves] = on_the_way[-1][moves], rates[:, -1, moves] > 0
    return states


@lru_cache(maxsize=4)
def stable_states(system: System) -> Ints:
    """The lattice states nearest to the stable fixed points of the mean flow, a row each."""
    lattice, flow = system.lattice, Flow(system)
    starts = _starts_on_a_line(flow) if lattice.dimension == 1 else _scattered_starts(system)
    found: list[Floats] = []
    if len(starts):
        rests = flow.follow(starts)
        for rest in rests.free[rests.is_stable & (rests.free.max(axis=1) < limits.COUNT)]:
            if not any(np.allclose(rest, known, rtol=1e-3, atol=0.5) for known in found):
                found.append(rest)
    if not found:
        return np.zeros((0, len(system.initial)), np.int64)
    states = lattice.nearest(flow.counts(np.array(found)))
    return states[(states >= 0).all(axis=1) & ~invalid_states(system.reaction_rates(states))]


def _scattered_starts(system: System) -> Floats:
    count = min(_STARTS, _EFFORT // max(system.lattice.dimension, 1) ** 2)
    if not (count and system.lattice.dimension):
        return np.zeros((0, 0))
    typical = max(system.initial.max(), time_scales(system).settled.max(), system.size or 1)
    # Crowded at the near end, since a far start sees only the outermost basins.
    caps = 2 * typical * _FURTHEST ** (np.linspace(0, 1, count)[:, None] ** 3)
    states = np.vstack([system.initial, scattered_states(system, caps)])
    return np.unique(states[:, system.lattice.free], axis=0).astype(float)


def _starts_on_a_line(flow: Flow) -> Floats:
    """Wherever the flow turns from upward to downward, which misses no stable fixed point."""
    low, high = (bound[flow.lattice.free[0]] for bound in flow.lattice.bounds)
    if np.isfinite(high):
        near_end = np.geomspace(0.5, max((high - low) / 2, 0.5), 200)
        inside = np.concatenate([low + near_end, np.linspace(low, high, 1000), high - near_end])
    else:
        inside = low + np.geomspace(0.1, limits.COUNT, 3000)
    line = np.unique([low, *inside.clip(low, high)])[:, None]
    rates = flow.rates(line)
    is_rising = (rates @ flow.steps)[:, 0] > 0
    turns = np.append(True, is_rising[:-1]) & ~is_rising
    turns[-1] |= np.isfinite(high) and is_rising[-1]
    return line[turns][:_STARTS]
