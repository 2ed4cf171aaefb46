"""A quick look for absorbing states, for methods that do not enumerate the lattice."""

import numpy as np

from mesoscopic.errors import AbsorbedError
from mesoscopic.model.lattice import Ints
from mesoscopic.model.system import System


def absorbing_corner(system: System) -> Ints | None:
    """Extinction or consensus, if some reaction leads there and none leads out."""
    lattice = system.lattice
    if system.model.events or not 0 < lattice.dimension <= 50:
        return None
    low, high = (bound[lattice.free] for bound in lattice.bounds)
    free = np.vstack([low, np.where(np.diag(np.isfinite(high)), high, low)])
    for corner in lattice.nearest(lattice.offset + free @ lattice.slopes):
        before, rates = corner - system.changes, system.channel_rates
        leads_in = (system.evaluate(rates, before).diagonal() > 0) & (before >= 0).all(axis=1)
        if (corner >= 0).all() and leads_in.any() and not system.evaluate(rates, corner).any():
            return corner
    return None


def absorbed(system: System, state: Ints) -> AbsorbedError:
    return AbsorbedError(
        f"{system.model.name} can be absorbed for good at {system.describe(state)}, so it has no "
        "steady state of its own. Ask for the first passage to that state, or for the "
        "quasi-stationary distribution (quasi=True or --quasi).",
        instead="quasi",
    )
