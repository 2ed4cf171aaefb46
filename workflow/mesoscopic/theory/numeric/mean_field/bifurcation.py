"""Every branch of fixed points along a parameter, and the points where stability changes."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mesoscopic.diagnostics import diagnose
from mesoscopic.model.lattice import Floats
from mesoscopic.progress import Progress, ignore, part_of
from mesoscopic.theory.numeric.mean_field.continuation import NEAR, Chart, Node, Range, distance
from mesoscopic.theory.numeric.mean_field.equilibria import Field

# Where branches are sought, as shares of the range: near both ends, and off any round value.
_SEARCHES = (1e-4, 0.0053, *np.linspace(0.0317, 0.9713, 13), 0.9999)
_BESIDE = 1e-4  # on the chart: how far to either side of a point its branch is inspected
_LOCATED = 1e-10
_HUB, _HUB_WIDTH = 0.1, 2e-3  # in the counts and in the parameter: see `_is_at_hub`
_MOST_BRANCHES = 150


class Branch(NamedTuple):
    points: Floats
    """[free species and then the parameter, node], in order along the curve."""
    stability: list[str]


class Change(NamedTuple):
    kind: str
    point: Floats


class _Found(NamedTuple):
    kind: str
    place: Floats
    multiplicity: int
    """How many eigenvalues cross."""


def follow_branches(
    field: Field, span: Range, progress: Progress = ignore
) -> tuple[list[Branch], list[Change]]:
    seeds = []
    for number, share in enumerate(_SEARCHES):
        seeds += field.fixed_points(span.at(share), seed=number)
        progress(0.3 / len(_SEARCHES))
    seeds = [seed for seed in seeds if not field.linearised(seed).is_singular]
    if not seeds:
        return [], []
    chart = Chart(field, span, _usual_counts(field, seeds))
    waiting, to_do = [chart.place(seed) for seed in seeds], 0.7
    curves: list[list[Node]] = []
    lines: list[Floats] = []
    found: list[_Found] = []
    while waiting and len(curves) < _MOST_BRANCHES:
        if (seed := chart.node_near(waiting.pop(0), chart.along_parameter)) is None:
            continue
        # Seeds at one value are mostly on branches of their own, and a branch may bring more.
        to_come = max(Counter(place[-1] for place in waiting).values(), default=0) + 1.5
        share = to_do / min(to_come, _MOST_BRANCHES - len(curves))
        nodes, changes = _with_changes(chart, chart.curve_through(seed), part_of(progress, share))
        curves.append(nodes)
        lines.append(np.array([node.place for node in nodes]))
        waiting = [place for place in waiting if distance(place, lines[-1]) >= 2 * NEAR]
        for change in changes:
            is_new = not any(_is_same(change, known) for known in found)
            found.append(change)
            if is_new and change.kind in ("pitchfork", "transcritical"):
                beside = map(chart.place, _beside(chart, change.place))
                waiting += [
                    p for p in beside if all(distance(p, line) >= 2 * NEAR for line in lines)
                ]
        to_do -= share
    progress(to_do)
    found = _distinct(found)
    _report_doubts(chart, curves, found, is_cut_short=bool(waiting))
    branches = [
        Branch(
            np.column_stack([chart.point(node.place) for node in curve]),
            [node.linear.stability for node in curve],
        )
        for curve in curves
    ]
    return branches, [Change(change.kind, chart.point(change.place)) for change in found]


def _with_changes(
    chart: Chart, nodes: list[Node], progress: Progress
) -> tuple[list[Node], list[_Found]]:
    """A curve with a node more to either side of each change, and those changes."""
    curve, found = nodes[:1], []
    for before, after in itertools.pairwise(nodes):
        for node in _changes_between(chart, before, after):
            change, sides = _classified(chart, node, before, after)
            curve += [side for side in sides if _is_between(side, before, after)]
            found.append(change)
        curve.append(after)
        progress(1 / (len(nodes) - 1))
    return curve, found


def _report_doubts(
    chart: Chart, curves: list[list[Node]], found: list[_Found], is_cut_short: bool
) -> None:
    def at(place: Floats) -> str:
        return f"{chart.field.parameter} = {chart.span.at(place[-1]):.6g}"

    def away_from_hubs(places: list[Floats]) -> list[Floats]:
        return [place for place in places if not any(_is_at_hub(place, hub) for hub in found)]

    for place in away_from_hubs(chart.loose_ends)[:3]:
        diagnose(
            "unconverged",
            f"a branch could not be followed past {at(place)}, so a point there may be missing. "
            "A rate that jumps or has a corner does this, and so does a pattern that can almost "
            "slide along a ring. Smooth such a rate, or choose a range beside that value.",
        )
    hidden = [
        one.place
        for curve in curves
        for one, other in itertools.pairwise(curve)
        if one.linear.is_singular and other.linear.is_singular
        if abs(other.place[-1] - one.place[-1]) > _BESIDE
    ]
    for place in away_from_hubs(hidden)[:1]:
        diagnose(
            "unconverged",
            f"near {at(place)} rounding hides the sign of the slowest eigenvalue, so a stability "
            "or a point there may be wrong. If some reactions are far faster than the others, "
            "slow them down: they need only be much the fastest.",
        )
    if is_cut_short:
        diagnose(
            "truncated",
            f"there are more than {_MOST_BRANCHES} branches, and the others are left out, with "
            "their points. Choose a narrower range, such as one that ends soon after the first "
            "point.",
        )


def _usual_counts(field: Field, seeds: list[Floats]) -> Floats:
    counts = field.counts_at(np.column_stack(seeds))
    present = [
        column[is_so]
        for column, is_so in zip(counts.T, (counts > 1e3 * field.resolution).T, strict=True)
    ]
    return np.array(
        [np.median(c) if len(c) else scale for c, scale in zip(present, field.scales, strict=True)]
    )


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


def _classified(chart: Chart, node: Node, before: Node, after: Node) -> tuple[_Found, list[Node]]:
    """The kind of a change, and a node to either side of it."""
    along = (after.place - before.place) / np.linalg.norm(after.place - before.place)
    behind = chart.node_near(node.place - _BESIDE * along, along) or before
    ahead = chart.node_near(node.place + _BESIDE * along, along) or after
    counts = sorted([behind.linear.unstable, ahead.linear.unstable])
    index, multiplicity = min(counts[0], chart.field.dimension - 1), max(counts[1] - counts[0], 1)
    crossing = node.linear.eigenvalues[index]
    if abs(crossing.imag) > 1e4 * (abs(crossing.real) + node.linear.noise[index]):
        kind = "hopf"
    elif behind.tangent[-1] * ahead.tangent[-1] < 0:
        kind = "fold"
    else:
        kind = _kind_of_crossing(chart, node, multiplicity, node.linear.noise[index])
    return _Found(kind, node.place, multiplicity), [behind, ahead]


def _is_between(node: Node, before: Node, after: Node) -> bool:
    return bool((node.place - before.place) @ (after.place - node.place) > 0)


def _kind_of_crossing(chart: Chart, node: Node, multiplicity: int, noise: float) -> str:
    """The critical eigenvalue grows as the distance off the point; for a pitchfork, its square."""
    point, field = chart.point(node.place), chart.field
    offset = _neutral_directions(chart, node.place, multiplicity, 1)[:, 0]

    def critical(away: float) -> float:
        eigenvalues = field.linearised(point + away * offset).eigenvalues
        return float(np.sort(np.abs(eigenvalues))[multiplicity - 1])

    for away in (1e-3, 1e-2, 1e-1):  # at a tricritical point it grows too slowly to see close by
        if (near := critical(away)) > 10 * (critical(0) + noise):
            return "pitchfork" if critical(2 * away) > 3 * near else "transcritical"
    return "transcritical"


def _neutral_directions(chart: Chart, place: Floats, multiplicity: int, count: int) -> Floats:
    """Random moves of a point along its slowest modes, each of unit size on the chart."""
    values, vectors = np.linalg.eig(chart.field.jacobian(chart.point(place)))
    slowest = vectors[:, np.argsort(np.abs(values))[:multiplicity]]
    weights = np.random.default_rng(0).standard_normal((slowest.shape[1], count))
    moves = (slowest.real + slowest.imag) @ weights
    units = chart.scales * np.cosh(place[:-1])
    return np.vstack([moves / np.abs(moves / units[:, None]).max(axis=0), np.zeros(count)])


def _beside(chart: Chart, place: Floats) -> list[Floats]:
    """Fixed points just to either side of a crossing, on the branches that pass through it."""
    moves = _neutral_directions(chart, place, 2, 48) * np.geomspace(0.003, 0.3, 48)
    seeds = []
    for share in place[-1] + np.array([-0.003, 0.003]):
        if 0 < share < 1:
            centre = chart.point(np.append(place[:-1], share))
            seeds += chart.field.roots(centre[:, None] + moves)
    return [seed for seed in seeds if not chart.field.linearised(seed).is_singular]


def _is_at_hub(place: Floats, hub: _Found) -> bool:
    """Where several eigenvalues cross together, as on a ring, many branches meet.

    Close by they are almost one surface of fixed points, on which rounding decides the rest.
    """
    gap = np.abs(place - hub.place)
    is_hub = hub.multiplicity > 1 and hub.kind != "hopf"
    return bool(is_hub and gap.max() < _HUB and gap[-1] < _HUB_WIDTH)


def _is_same(change: _Found, known: _Found) -> bool:
    is_close = np.linalg.norm(change.place - known.place) < _BESIDE
    is_alike = (change.kind == "hopf") == (known.kind == "hopf")
    return bool(is_alike and (is_close or _is_at_hub(change.place, known)))


def _distinct(found: list[_Found]) -> list[_Found]:
    """A crossing is met on each of its branches, and on a pitchfork's arms it is like a fold."""
    kept: list[_Found] = []
    for change in sorted(found, key=lambda change: (change.kind == "fold", -change.multiplicity)):
        if not any(_is_same(change, known) for known in kept):
            kept.append(change)
    return sorted(kept, key=lambda change: change.place[-1])
