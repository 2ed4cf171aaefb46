"""How to find the well-mixed result that plots put beside a network's."""

import math

_MOST_STATES = (1_000_000, 25_000, 6000)  # by free variables: about a second


def is_cheap_to_solve(species: int, size: int) -> bool:
    most = _MOST_STATES[min(max(species - 1, 1), len(_MOST_STATES)) - 1]
    return math.comb(size + species - 1, species - 1) <= most
