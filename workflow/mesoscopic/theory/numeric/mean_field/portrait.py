"""Paths of the mean field from starts all over the states, to draw its flow."""

from contextlib import suppress

import numpy as np

from mesoscopic.errors import InputError
from mesoscopic.model.lattice import Floats
from mesoscopic.progress import Progress
from mesoscopic.theory.numeric.mean_field.equilibria import Field
from mesoscopic.theory.numeric.mean_field.integration import integrate

_PATHS = 24
_SAMPLES = 150
_LINE = 201


def window(field: Field, landmarks: Floats) -> Floats:
    """The most of each species to show: all that it can be, or well past the landmarks."""
    reach = np.vstack([field.system.amounts, landmarks]).max(axis=0)
    return np.where(
        np.isfinite(field.most), field.most, 1.5 * np.where(reach > 0, reach, field.typical)
    )


def line(field: Field, most: Floats) -> Floats:
    """Evenly spaced points, where there is one free species."""
    first, (free,) = field.system.lattice.free[0], field.free
    ends = [field.least[free], most[free]][:: 1 if field.slopes[0, first] > 0 else -1]
    return np.array([np.linspace(ends[0], ends[1], _LINE), np.zeros(_LINE)])


def paths(field: Field, most: Floats, progress: Progress) -> list[tuple[Floats, Floats]]:
    """The times and the counts, [time, species], of each. The first is from the initial state."""
    starts = _spread_out(field, most)
    speeds = [np.abs(field.linearised(point).eigenvalues) for point in starts]
    slow = float(
        np.median([speed[speed > 1e-9 * speed.max()].min(initial=np.inf) for speed in speeds])
    )
    end = 8 / slow if 0 < slow < np.inf else 1.0
    times = end * np.linspace(0, 1, _SAMPLES) ** 2  # paths are quickest at first
    found = []
    for start in starts:
        for shortened in (times, times / 8, times / 64):  # one that runs away is cut short
            with suppress(InputError):
                counts, tolerances = field.counts_at(start), (1e-6, 1e3 * field.resolution.min())
                solution = integrate(
                    field.equations, counts, shortened, *tolerances, most_steps=3000
                )
                found.append((shortened, np.maximum(solution.counts, 0)))
                break
        progress(1 / len(starts))
    return found


def _spread_out(field: Field, most: Floats) -> list[Floats]:
    """Each start is the candidate furthest from those before it."""
    random = np.random.default_rng(0)
    sides = np.maximum(most[field.free], 1e-300)[:, None]
    even = np.vstack([sides * random.uniform(0.02, 0.98, (len(sides), 2000)), np.zeros(2000)])
    candidates = even[:, (field.values(even)[:-1] >= 0.02 * most[:, None]).all(axis=0)]
    if candidates.shape[1] < 4 * _PATHS:  # with many species the possible states are a sliver
        scattered = field.scattered(0.0)
        is_shown = (scattered[:-1] <= sides).all(axis=0)
        candidates = np.hstack([candidates, scattered[:, is_shown]])
    starts = [field.start]
    nearest = np.full(candidates.shape[1], np.inf)
    for _ in range(min(_PATHS - 1, len(nearest))):
        gaps = np.linalg.norm((candidates - starts[-1][:, None])[:-1] / sides, axis=0)
        nearest = np.minimum(nearest, gaps)
        starts.append(candidates[:, nearest.argmax()])
    return starts
