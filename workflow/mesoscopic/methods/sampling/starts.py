"""Where the stationary runs begin: apart, so that they agree only if they have mixed."""

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.simulation.observers.visits import GROUPS
from mesoscopic.theory.numeric.basins import scattered_states, stable_states
from mesoscopic.theory.numeric.timescales import time_scales


def starts_in_basins(system: System) -> Floats | None:
    """Each stable state that the initial state does not lead to, and the initial state first."""
    if system.model.events:  # they change the rules, so the mean flow tells nothing
        return None
    settled = time_scales(system).settled
    others = [at for at in stable_states(system) if not np.allclose(at, settled, rtol=0.01, atol=2)]
    return np.array([system.initial, *others], dtype=float)


def scattered_starts(system: System) -> Floats | None:
    """Half in the basins, and half far out, which shows traps that the mean flow does not have."""
    in_basins = starts_in_basins(system)
    if in_basins is None:
        return None
    typical = np.vstack([in_basins, time_scales(system).settled]).max(axis=0)
    caps = typical + np.minimum(typical, 30 * np.sqrt(np.abs(typical))) + 3
    count = max(GROUPS // 2 // len(in_basins), 1) * len(in_basins)
    far_out = scattered_states(system, np.tile(caps, (count, 1)))
    return np.vstack([np.resize(in_basins, (count, len(caps))), far_out])
