"""A chain conditioned to survive for ever: the Q-process, by Doob's transform.

With h the relative chance of long survival from each state, a jump from i to j has its rate
multiplied by h(j)/h(i). The stationary distribution is then the quasi-stationary one times h.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from mesoscopic.errors import MethodError
from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.chains.chain import Chain, Mask
from mesoscopic.theory.numeric.chains.dissection import Dissection

_CONVERGED = 1e-13
_MOST_SOLVES, _MOST_TICKS = 2000, 200_000
_SHIFT = 1e-150  # a leak from every state changes no eigenvector, and keeps the times finite
_SEEN = 1e-9  # the least share of the survivors in a class that can be the one that lasts


def conditioned(chain: Chain, quasi_stationary: Floats) -> tuple[Chain, Floats, Mask]:
    """The new chain, its stationary distribution, and which of the states it has."""
    kept = _longest_lived_class(chain, quasi_stationary)
    if kept.sum() == 1:
        raise MethodError(
            f"the longest survivors all stay at {chain.system.describe(chain.states[kept][0])}, so "
            "nothing fluctuates conditional on survival. Ask for the paths or the outcomes."
        )
    h = np.zeros(len(chain))
    h[kept] = _survival_weights(chain, kept)
    probability = (quasi_stationary * h)[kept]
    rates = chain.rates * h[chain.targets] / np.where(kept, h, np.inf)[:, None]
    targets = np.where(rates > 0, chain.targets, np.arange(len(chain), dtype=np.int32)[:, None])
    likeliest = int(np.flatnonzero(kept)[probability.argmax()])
    transformed = replace(chain, rates=rates, targets=targets, start=likeliest)
    return transformed.restricted(kept), probability / probability.sum(), kept


def _longest_lived_class(chain: Chain, probability: Floats) -> Mask:
    """Survivors are also found in classes past it, such as prey without predators, but not long."""
    labels = scipy.sparse.csgraph.connected_components(chain.matrix(), connection="strong")[1]
    leaving = (chain.rates * (labels[chain.targets] != labels[:, None])).sum(axis=1)
    mass, outflow = np.bincount(labels, probability), np.bincount(labels, probability * leaving)
    seen = np.flatnonzero(mass > _SEEN)
    return labels == seen[(outflow[seen] / mass[seen]).argmin()]


def _survival_weights(chain: Chain, inside: Mask) -> Floats:
    """The leading right eigenvector of the generator on `inside`."""
    rows, system = chain.matrix()[inside], chain.system
    within, leak = rows[:, inside].tocsr(), rows @ (~inside).astype(float)
    exits = rows.sum(axis=1)
    if system.population == "network":  # configurations lie on no lattice that can be dissected
        clock = 1.1 * exits.max()
        return _leading(lambda h: h + (within @ h - exits * h) / clock, len(leak), _MOST_TICKS)
    free = system.lattice.free
    points, reach = chain.states[inside][:, free], np.abs(system.changes[:, free]).max(axis=0)
    with np.errstate(all="ignore"):
        solver = Dissection(within, leak + _SHIFT * exits.max(), points, reach)
    return _leading(solver.accumulated, len(leak), _MOST_SOLVES)


def _leading(apply: Callable[[Floats], Floats], size: int, most_iterations: int) -> Floats:
    vector = np.ones(size)
    for _ in range(most_iterations):
        previous, image = vector, apply(vector)
        vector = np.maximum(image / image.max(), _SHIFT)
        if np.abs(vector - previous).max() < _CONVERGED:
            return vector
    raise MethodError(
        "the chances of survival do not converge, since several sets of states die out at nearly "
        "the same rate. Ask for the first passage to absorption instead."
    )
