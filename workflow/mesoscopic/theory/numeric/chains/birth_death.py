"""Expected times in the states of a birth-death chain, by cyclic reduction.

Every quantity is a logarithm and nothing is subtracted, so times of e^100000 come out to nearly
full precision, in O(N) work.
"""

import numpy as np

from mesoscopic.model.lattice import Floats


def log_occupation(up: Floats, down: Floats, leak: Floats, source: Floats) -> Floats:
    """The time spent in each state before leaking out, starting from the distribution `source`."""
    if len(source) == 1:
        return source - leak
    if len(source) == 2:
        out = np.logaddexp(down[1], leak[1])
        entering = np.logaddexp(source[0], source[1] + down[1] - out)
        first = entering - np.logaddexp(leak[0], up[0] + leak[1] - out)
        return np.array([first, np.logaddexp(source[1], first + up[0]) - out])
    if len(source) % 2 == 0:  # an unreachable last state gives every odd one two neighbours
        never = [np.append(values, -np.inf) for values in (up, down, source)]
        return log_occupation(never[0], never[1], np.append(leak, 0.0), never[2])[:-1]

    # Remove the odd states, and send what enters one straight on to where it would end up.
    out = np.logaddexp(np.logaddexp(up[1::2], down[1::2]), leak[1::2])
    goes_up, goes_down, leaks = up[1::2] - out, down[1::2] - out, leak[1::2] - out
    from_below, from_above = up[:-1:2], down[2::2]
    even = log_occupation(
        np.append(from_below + goes_up, -np.inf),
        np.append(-np.inf, from_above + goes_down),
        _gather(leak[::2], from_below + leaks, from_above + leaks),
        _gather(source[::2], source[1::2] + goes_down, source[1::2] + goes_up),
    )
    inflow = np.logaddexp(even[:-1] + from_below, even[1:] + from_above)
    occupation = np.empty(len(source))
    occupation[::2], occupation[1::2] = even, np.logaddexp(source[1::2], inflow) - out
    return occupation


def _gather(own: Floats, via_next: Floats, via_previous: Floats) -> Floats:
    neighbours = np.logaddexp(np.append(via_next, -np.inf), np.append(-np.inf, via_previous))
    return np.logaddexp(own, neighbours)
