"""Plain versions of each method, written from the textbook, as oracles for the fast ones.

A model here is a list of (change, rate function), typed by hand.
"""

import math

import numpy as np
from scipy.linalg import expm, null_space

MASK = 2**64 - 1


def two_choices(size, s, c, h=0.0):
    def rate(leaving, joined):
        return s * leaving + c * leaving * joined / size + h * leaving * joined**2 / size**2

    return [((-1, 1), lambda x: rate(x[0], x[1])), ((1, -1), lambda x: rate(x[1], x[0]))]


def xoroshiro(a, b):
    """Uniform numbers from xoroshiro128++, in Python's own integers."""

    def rotate(x, k):
        return (x << k | x >> 64 - k) & MASK

    while True:
        yield (((rotate((a + b) & MASK, 17) + a & MASK) >> 12) + 0.5) / 2**52
        b ^= a
        a, b = rotate(a, 49) ^ b ^ (b << 21 & MASK), rotate(b, 28)


def gillespie(model, state, times, uniforms):
    now, recorded = 0.0, []
    while True:
        rates = [rate(state) for _, rate in model]
        now += -math.log(next(uniforms)) / sum(rates)
        while times[len(recorded)] < now:
            recorded.append(state)
            if len(recorded) == len(times):
                return np.array(recorded)
        chosen = np.searchsorted(np.cumsum(rates), next(uniforms) * sum(rates), side="right")
        state = tuple(np.add(state, model[chosen][0]).tolist())


def weak_trapezoidal(model, state, dt, normals):
    """For a model of two opposite changes, which share one noise. Each half step is kept."""
    (change, forward), (_, backward) = model
    path, normals = [np.array(state, float)], iter(normals)

    def coefficients(x):
        return np.array([forward(x) - backward(x), forward(x) + backward(x)])

    def half_step(drift, variance, normal):
        move = drift * dt + math.sqrt(max(variance, 0) * dt) * normal
        path.append(path[-1] + move * np.array(change))

    for first, second in zip(normals, normals, strict=True):
        at_start = coefficients(path[-1])
        half_step(*at_start, first)
        half_step(*(2 * coefficients(path[-1]) - at_start), second)
    return np.array(path)


def generator(model, start, allowed=lambda state: True):
    """The sorted reachable states, and the dense rate matrix between them."""
    jumps, waiting = {}, [tuple(start)]
    while waiting:
        if (state := waiting.pop()) not in jumps:
            moves = [(tuple(np.add(state, change).tolist()), rate(state)) for change, rate in model]
            jumps[state] = [(to, r) for to, r in moves if r > 0 and min(to) >= 0 and allowed(to)]
            waiting += [to for to, _ in jumps[state]]
    index = {state: i for i, state in enumerate(sorted(jumps))}
    matrix = np.zeros((len(index), len(index)))
    for state, moves in jumps.items():
        for to, rate in moves:
            matrix[index[state], index[to]] += rate
    return np.array(list(index)), matrix - np.diag(matrix.sum(axis=1))


def steady_law(matrix):
    vector = null_space(matrix.T)[:, 0]
    return vector / vector.sum()


def moments_in_time(states, matrix, start, values, times):
    laws = np.array([(states == start).all(axis=1) @ expm(matrix * time) for time in times])
    mean = laws @ values
    return mean, np.maximum(laws @ values**2 - mean**2, 0)


def passage_times(matrix, goal):
    times = np.zeros(len(matrix))
    times[~goal] = np.linalg.solve(-matrix[np.ix_(~goal, ~goal)], np.ones((~goal).sum()))
    return times


def vicsek_step(positions, headings, box, noise, speed, radius, uniforms):
    gaps = positions[:, None] - positions[None]
    gaps -= box * np.round(gaps / box)
    near = np.linalg.norm(gaps, axis=2) <= radius
    headings = np.arctan2(near @ np.sin(headings), near @ np.cos(headings)) + noise * (
        uniforms - 0.5
    )
    return (
        positions + speed * np.column_stack([np.cos(headings), np.sin(headings)])
    ) % box, headings
