"""The stationary distribution of a reversible chain, in time linear in its size."""

import numpy as np
import scipy

from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.chains.chain import Chain


def log_weights(chain: Chain) -> Floats | None:
    """Unnormalised log probabilities from detailed balance, or None if any edge breaks it."""
    changes = [channel.change for channel in chain.system.channels]
    reverse = {tuple(-step for step in change): i for i, change in enumerate(changes)}
    parent = scipy.sparse.csgraph.breadth_first_order(chain.graph(), chain.start)[1]
    if (parent < 0).sum() > 1:
        return None

    edges = []
    weight = np.zeros(len(chain))
    for channel, change in enumerate(changes):
        sources = np.flatnonzero(chain.rates[:, channel]).astype(np.int32)
        if not len(sources):
            continue
        if change not in reverse:
            return None
        targets = chain.targets[sources, channel]
        back = chain.rates[targets, reverse[change]]
        if not back.all():
            return None
        gain = np.log(chain.rates[sources, channel] / back)
        in_tree = parent[targets] == sources
        weight[targets[in_tree]] = gain[in_tree]
        if channel < reverse[change]:
            edges.append((sources, targets, gain))

    # Sum along the tree by pointer doubling, which also keeps the rounding small.
    parent[chain.start] = chain.start
    while (parent != chain.start).any():
        weight += weight[parent]
        parent = parent[parent]

    for sources, targets, gain in edges:
        slack = 1e-12 + 1e-14 * np.abs(weight).max()
        if (np.abs(weight[targets] - weight[sources] - gain) > slack).any():
            return None
    return weight
