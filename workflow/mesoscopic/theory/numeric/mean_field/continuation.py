"""Curves of fixed points along a parameter, by pseudo-arclength continuation.

Lengths are measured on a chart in which the parameter's range is 1, and a count is linear up to
its usual size and logarithmic beyond.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.mean_field.equilibria import Field, Linearisation

_LONGEST_STEP = 0.01
_SHORTEST_STEP = 1e-9
_STRAIGHT = 0.995  # the cosine of the sharpest turn in one step
_MOST_NODES = 20_000
_CRAWL, _HEADWAY = 120, 2e-3  # a curve that goes no further in so many nodes is lost in rounding
_INFINITY = 18.0  # on the chart: some 1e7 times the usual count
NEAR = 5e-4
"""More than a curve strays from the chords between its nodes."""


class Range(NamedTuple):
    low: float
    high: float

    @property
    def is_logarithmic(self) -> bool:
        return 0 < 100 * self.low <= self.high

    def at(self, share: float) -> float:
        if self.is_logarithmic:
            return self.low ** (1 - share) * self.high**share
        return self.low * (1 - share) + self.high * share

    def share(self, value: float) -> float:
        if self.is_logarithmic:
            return float(np.log(value / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)


class Node(NamedTuple):
    place: Floats
    """On the chart."""
    tangent: Floats
    linear: Linearisation


class Chart:
    def __init__(self, field: Field, span: Range, usual: Floats) -> None:
        """`usual` has a count for every species."""
        self.field, self.span, self.usual = field, span, usual
        self.scales = usual[field.free]
        self.along_parameter = np.eye(field.dimension + 1)[-1]
        self._is_open = np.isinf(field.most[field.free])
        self.loose_ends: list[Floats] = []
        """The places past which a curve could not be followed."""

    def point(self, place: Floats) -> Floats:
        return np.append(self.scales * np.sinh(place[:-1]), self.span.at(place[-1]))

    def place(self, point: Floats) -> Floats:
        return np.append(np.arcsinh(point[:-1] / self.scales), self.span.share(point[-1]))

    def is_inside(self, place: Floats) -> bool:
        return bool((self.field.values(self.point(place))[:-1] >= -1e-8 * self.usual).all())

    def node_near(self, guess: Floats, normal: Floats) -> Node | None:
        """The fixed point on the plane through `guess`, with its tangent on the normal's side."""
        place = guess.copy()
        with np.errstate(all="ignore"):
            for _ in range(10):
                velocity, is_balanced = self.field.imbalance(self.point(place))
                slopes = self._slopes(place, velocity)
                if not np.isfinite(slopes).all():
                    return None
                rows = np.abs(slopes).max(axis=1) + 1e-300
                bordered = np.vstack([slopes / rows[:, None], normal])
                sides = np.column_stack([np.append(-velocity / rows, 0), self.along_parameter])
                try:
                    step, tangent = np.linalg.solve(bordered, sides).T
                except np.linalg.LinAlgError:  # exactly where two curves cross
                    step, tangent = np.full(len(place), np.nan), normal
                place += 0 if is_balanced else step
                if is_balanced or np.abs(step).max() < 1e-10:
                    linear = self.field.linearised(self.point(place))
                    return Node(place, tangent / np.linalg.norm(tangent), linear)
        return None

    def _slopes(self, place: Floats, velocity: Floats) -> Floats:
        by_counts = self.field.jacobian(self.point(place)) * self.scales * np.cosh(place[:-1])
        nudge = 1e-7 if place[-1] < 0.5 else -1e-7  # inwards, since a rate may end with the range
        moved = self.field.velocity(self.point(place + nudge * self.along_parameter))
        return np.column_stack([by_counts, (moved - velocity) / nudge])

    def midway(self, one: Node, other: Node) -> Node | None:
        chord = other.place - one.place
        return self.node_near(one.place + chord / 2, chord / np.linalg.norm(chord))

    def curve_through(self, seed: Node) -> list[Node]:
        onward = list(self._onward(seed))
        if onward and onward[-1] is seed:  # a closed loop
            return [seed, *onward]
        back = list(self._onward(seed._replace(tangent=-seed.tangent)))
        return [*(node._replace(tangent=-node.tangent) for node in back[::-1]), seed, *onward]

    def _onward(self, seed: Node) -> Iterator[Node]:
        here, step, milestone = seed, _LONGEST_STEP / 8, (0, seed.place)
        for taken in range(_MOST_NODES):
            guess, normal = here.place + step * here.tangent, here.tangent
            is_last = not 0 < guess[-1] < 1
            if is_last:
                end = float(guess[-1] >= 1)
                if abs(end - here.place[-1]) < 1e-12:
                    return
                guess = here.place + (end - here.place[-1]) / here.tangent[-1] * here.tangent
                guess[-1], normal = end, self.along_parameter * np.sign(here.tangent[-1])
            node = self.node_near(guess, normal)
            if node is None or not self._follows(here, node, guess, step):
                step /= 2
                if step < _SHORTEST_STEP:
                    break
                continue
            if not self.is_inside(node.place):
                yield self._at_the_wall(here, node)
                return
            chord = np.array([here.place, node.place])
            if (
                taken > 10
                and node.tangent @ seed.tangent > 0.9
                and distance(seed.place, chord) < NEAR
            ):
                yield seed
                return
            yield node
            if is_last or (np.abs(node.place[:-1][self._is_open]) > _INFINITY).any():
                return
            here, step = node, min(1.5 * step, _LONGEST_STEP * max(np.abs(node.place).max(), 1))
            if np.linalg.norm(here.place - milestone[1]) > _HEADWAY:
                milestone = taken, here.place
            elif taken - milestone[0] > _CRAWL:
                break
        if NEAR < here.place[-1] < 1 - NEAR:
            self.loose_ends.append(here.place)

    def _follows(self, here: Node, node: Node, guess: Floats, step: float) -> bool:
        """Whether a node is on the same curve. A turn that no short step smooths is a corner."""
        if not -1e-12 <= node.place[-1] <= 1 + 1e-12:
            return False
        if step < 1e-6:
            return bool(np.linalg.norm(node.place - guess) < 1e-4)
        strayed = np.linalg.norm(node.place - guess)
        return bool(node.tangent @ here.tangent > _STRAIGHT and strayed < min(0.1 * step, 2 * NEAR))

    def _at_the_wall(self, inside: Node, outside: Node) -> Node:
        while np.linalg.norm(outside.place - inside.place) > 1e-7:
            if (middle := self.midway(inside, outside)) is None:
                break
            if (self.field.values(self.point(middle.place))[:-1] >= -self.field.resolution).all():
                inside = middle
            else:
                outside = middle
        return inside


def distance(place: Floats, line: Floats) -> float:
    """To the chords between the rows of `line`."""
    starts, chords = line, np.diff(line, axis=0, append=line[-1:])
    along = ((place - starts) * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300)
    return float(np.linalg.norm(starts + along.clip(0, 1)[:, None] * chords - place, axis=1).min())
