"""Every branch of fixed points along a parameter, and the points where stability changes."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.progress import Progress, ignore
from mesoscopic.theory.numeric.mean_field.continuation import NEAR, Chart, Node, Range, distance
from mesoscopic.theory.numeric.mean_field.equilibria import Field

# Where branches are sought, as shares of the range: near both ends, and off any round value.
_SEARCHES = (1e-4, 0.0053, *np.linspace(0.0317, 0.9713, 13), 0.9999)
_BESIDE = 1e-4  # on the chart: how far to either side of a point its branch is inspected
_LOCATED = 1e-10


class Branch(NamedTuple):
    points: Floats
    """[free species and then the parameter, node], in order along the curve."""
    stability: list[str]


class Change(NamedTuple):
    kind: str
    point: Floats


def follow_branches(
    field: Field, span: Range, progress: Progress = ignore
) -> tuple[list[Branch], list[Change]]:
    seeds = []
    for number, share in enumerate(_SEARCHES):
        seeds += field.fixed_points(span.at(share), seed=number)
        progress(0.5 / len(_SEARCHES))
    seeds = [seed for seed in seeds if not field.linearised(seed).is_singular]
    if not seeds:
        return [], []
    chart = Chart(field, span, _usual_counts(field, seeds))
    curves: list[list[Node]] = []
    lines: list[Floats] = []
    found: list[tuple[str, Floats]] = []
    while seeds:
        place = chart.place(seeds.pop(0))
        if any(distance(place, line) < 2 * NEAR for line in lines):
            continue
        if (seed := chart.node_near(place, chart.along_parameter)) is None:
            continue
        nodes = chart.curve_through(seed)
        lines.append(np.array([node.place for node in nodes]))
        curves.append(nodes[:1])
        for before, after in itertools.pairwise(nodes):
            for node in _changes_between(chart, before, after):
                kind, sides = _classified(chart, node, before, after)
                curves[-1] += [side for side in sides if _is_between(side, before, after)]
                found.append((kind, node.place))
                seeds += _beside(chart, node) if kind in ("pitchfork", "transcritical") else []
            curves[-1].append(after)
    progress(0.5)
    branches = [
        Branch(
            np.column_stack([chart.point(node.place) for node in curve]),
            [node.linear.stability for node in curve],
        )
        for curve in curves
    ]
    return branches, [Change(kind, chart.point(place)) for kind, place in _distinct(found)]


def _usual_counts(field: Field, seeds: list[Floats]) -> Floats:
    counts = field.counts_at(np.column_stack(seeds))
    present = [column[column > 1e3 * field.resolution] for column in counts.T]
    return np.array([np.median(column) if len(column) else field.typical for column in present])


def _changes_between(chart: Chart, before: Node, after: Node) -> Iterator[Node]:
    """By bisection, wherever the number of growing directions changes."""
    if before.linear.unstable == after.linear.unstable:
        return
    is_located = np.linalg.norm(after.place - before.place) < _LOCATED
    middle = None if is_located else chart.midway(before, after)
    if middle is None or np.linalg.norm(middle.place - before.place) > np.linalg.norm(
        after.place - before.place
    ):
        if 1e-8 < before.place[-1] < 1 - 1e-8:  # a rate of zero at an end is no bifurcation
            yield before
        return
    yield from _changes_between(chart, before, middle)
    yield from _changes_between(chart, middle, after)


def _classified(chart: Chart, node: Node, before: Node, after: Node) -> tuple[str, list[Node]]:
    """The kind of a change, and a node to either side of it."""
    along = (after.place - before.place) / np.linalg.norm(after.place - before.place)
    behind = chart.node_near(node.place - _BESIDE * along, along) or before
    ahead = chart.node_near(node.place + _BESIDE * along, along) or after
    counts = sorted([behind.linear.unstable, ahead.linear.unstable])
    crossing = node.linear.eigenvalues[min(counts[0], chart.field.dimension - 1)]
    if abs(crossing.imag) > 1e4 * (abs(crossing.real) + node.linear.noise):
        kind = "hopf"
    elif behind.tangent[-1] * ahead.tangent[-1] < 0:
        kind = "fold"
    else:
        kind = _kind_of_crossing(chart, node, max(counts[1] - counts[0], 1))
    return kind, [behind, ahead]


def _is_between(node: Node, before: Node, after: Node) -> bool:
    return bool((node.place - before.place) @ (after.place - node.place) > 0)


def _kind_of_crossing(chart: Chart, node: Node, multiplicity: int) -> str:
    """The critical eigenvalue grows as the distance off the point; for a pitchfork, its square."""
    point, field = chart.point(node.place), chart.field
    offset = _neutral_directions(chart, node, multiplicity, 1)[:, 0]
    near, far = (
        np.sort(np.abs(field.linearised(point + size * offset).eigenvalues))[multiplicity - 1]
        for size in (1e-3, 2e-3)
    )
    return "pitchfork" if far > 3 * near + 10 * node.linear.noise else "transcritical"


def _neutral_directions(chart: Chart, node: Node, multiplicity: int, count: int) -> Floats:
    """Random moves of a point along its slowest modes, each of unit size on the chart."""
    values, vectors = np.linalg.eig(chart.field.jacobian(chart.point(node.place)))
    slowest = vectors[:, np.argsort(np.abs(values))[:multiplicity]]
    weights = np.random.default_rng(0).standard_normal((slowest.shape[1], count))
    moves = (slowest.real + slowest.imag) @ weights
    units = chart.scales * np.cosh(node.place[:-1])
    return np.vstack([moves / np.abs(moves / units[:, None]).max(axis=0), np.zeros(count)])


def _beside(chart: Chart, node: Node) -> list[Floats]:
    """Fixed points just to either side of a crossing, on the branches that pass through it."""
    moves = _neutral_directions(chart, node, 2, 48) * np.geomspace(0.003, 0.3, 48)
    seeds = []
    for share in node.place[-1] + np.array([-0.003, 0.003]):
        if 0 < share < 1:
            centre = chart.point(np.append(node.place[:-1], share))
            seeds += chart.field.roots(centre[:, None] + moves)
    return [seed for seed in seeds if not chart.field.linearised(seed).is_singular]


def _distinct(found: list[tuple[str, Floats]]) -> list[tuple[str, Floats]]:
    """A crossing is met on each of its branches, and on a pitchfork's arms it is like a fold."""
    kept: list[tuple[str, Floats]] = []
    for kind, place in sorted(found, key=lambda change: change[0] == "fold"):
        twins = (other for known, other in kept if (known == "hopf") == (kind == "hopf"))
        if not any(np.linalg.norm(place - other) < _BESIDE for other in twins):
            kept.append((kind, place))
    return sorted(kept, key=lambda change: change[1][-1])
