"""Intervals from the profile likelihood, and the parameters that the data do not fix.

An interval holds the values at which the best fit of the other parameters is within 1.92 of the
maximum. It stops at a bound, so it is still right for an estimate on or near one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mesoscopic.errors import LimitError
from mesoscopic.inference.optimisation import Maximum
from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.chains.chain import Mask

_Z = float(ndtri(0.975))
_FAR = 7.0  # in transformed coordinates, a factor of a thousand: an end beyond it is open
_FLAT = 2e-3  # an eigenvalue of the information, once that has ones on its diagonal


class BetterFitFound(Exception):
    """A profile has come upon a better fit than the one that it started from."""

    def __init__(self, at: Floats) -> None:
        self.at = at


class Intervals(NamedTuple):
    stderr: Floats
    lower: Floats
    upper: Floats
    confounded: list[int]
    """The parameters that can make up for one another."""
    unbounded: list[int]
    """Any others whose interval has an open end."""


def intervals(maximum: Maximum, may_restart: bool) -> Intervals:
    at, likelihood = maximum.point.at, maximum.transform.likelihood
    lower, upper = (
        np.array([_confidence_limit(maximum, index, side, may_restart) for index in range(len(at))])
        for side in (-1, 1)
    )
    scale = np.sqrt(np.abs(np.diag(maximum.information)))
    scale[scale == 0] = 1.0
    sizes, axes = np.linalg.eigh(maximum.information / np.outer(scale, scale))

    def variances(directions: Mask) -> Floats:
        return axes[:, directions] ** 2 @ (1 / np.abs(sizes[directions])) / scale**2

    # A flat direction alone is not enough: a large group fixes births − deaths far more sharply
    # than their sum, and yet fixes both. The ridge must also run on to a bound, or without end.
    is_flat, width = np.abs(sizes) < _FLAT, upper - lower
    is_vague = (lower <= likelihood.lower) | (upper >= likelihood.upper) | (width > 3 * np.abs(at))
    on_ridge = (axes[:, is_flat] ** 2).sum(axis=1) > 1e-4
    on_ridge &= is_vague | (width > 3 * 2 * _Z * np.sqrt(variances(~is_flat)))
    is_confounded = on_ridge & (on_ridge.sum() > 1) & (on_ridge & is_vague).any()
    is_kept = ~is_flat if is_confounded.any() else np.abs(sizes) > 1e-14
    stderr = np.sqrt(variances(is_kept))
    # On a bound the gradient need not vanish, and then only the profile can give a width.
    is_concave = (sizes[is_kept] > 0).all() & (stderr > 0)
    stderr = np.where(is_concave, stderr, np.maximum(upper - at, at - lower) / _Z)
    is_unbounded = np.isinf(width) & ~is_confounded
    stderr[is_confounded | is_unbounded] = np.inf
    confounded, unbounded = (np.flatnonzero(m).tolist() for m in (is_confounded, is_unbounded))
    return Intervals(stderr, lower, upper, confounded, unbounded)


def _confidence_limit(maximum: Maximum, index: int, side: int, may_restart: bool) -> float:
    """Follow the profile until the root of the deviance, which is nearly linear, reaches 1.96."""
    transform, top = maximum.transform, maximum.transform.coordinates(maximum.point.at)
    bound = (transform.likelihood.lower, transform.likelihood.upper)[side > 0][index]
    to_bound = abs(transform.bounds[side > 0][index] - top[index])
    room = min(to_bound, _FAR + abs(top[index]) * (side < 0))
    others = [other for other in range(len(top)) if other != index]
    covariance = np.linalg.inv(maximum.curvature)
    heading = side * covariance[index] / covariance[index, index]
    inner, inner_root, place = 0.0, 0.0, top
    outer, outer_root = np.inf, np.inf
    distance = min(_Z * np.sqrt(covariance[index, index]), 1.0)
    for _ in range(40):
        if inner >= room:
            return float(bound)
        distance = min(distance, room)
        start = place + (distance - inner) * heading
        # A rate that the data leave open would run on to where the likelihood is slow to work out.
        ceiling = np.abs(top) + _FAR / 2 + 1.5 * distance
        value, reached = maximum.maximise(start, others, 1e-4, ceiling)
        if value < maximum.point.value - _Z**2 and others:  # the ridge may have bent away
            start = place + (distance - inner) * side * (np.arange(len(top)) == index)
            straight = maximum.maximise(start, others, 1e-4, ceiling)
            value, reached = straight if straight.value > value else (value, reached)
        if value > maximum.point.value + 0.02 and may_restart:
            raise BetterFitFound(transform.parameters(reached))
        if value == -np.inf and inner > 1 and (inner_root < 0.5 or _costs_too_much(maximum, start)):
            return float(bound)  # no end in sight where the likelihood can no longer be worked out
        root = np.sqrt(2 * max(maximum.point.value - value, 0))
        slope = (root - inner_root) / (distance - inner)
        if abs(root - _Z) < 0.02 and slope > 0:
            distance = min(distance + (_Z - root) / slope, room)
            break
        growth = np.abs(reached) - np.abs(top)
        if root < 0.5 and growth.max() > _FAR / 2:
            return float(bound)  # still level, though some parameter has grown thirtyfold
        if growth[index] > _FAR / 2 and root + max(slope, 0) * (room - distance) < _Z:
            return float(bound)  # it has levelled off short of the limit
        if root < _Z:
            heading = (reached - place) / (distance - inner)
            inner, inner_root, place = distance, root, reached
        else:
            outer, outer_root = distance, root
        if outer == np.inf:
            distance += min((_Z - root) / max(slope, 1e-9), 1.5 * distance, _FAR / 4)
        else:
            share = np.clip((_Z - inner_root) / (outer_root - inner_root), 0.1, 0.98)
            distance = inner + share * (outer - inner)
            if outer - inner < 1e-4 * outer:
                break
    return float(transform.parameters(top + side * distance)[index])


def _costs_too_much(maximum: Maximum, coordinates: Floats) -> bool:
    try:
        maximum.transform.likelihood.check_cost(maximum.transform.parameters(coordinates))
    except LimitError:
        return True
    return False
