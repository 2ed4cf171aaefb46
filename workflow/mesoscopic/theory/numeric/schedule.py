"""Where an integrator must stop, so that it steps over no jump or pulse in the rates."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mesoscopic import limits
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.intervals import Intervals, Span
from mesoscopic.model.lattice import Floats
from mesoscopic.model.reactions import TIME
from mesoscopic.model.system import System

_JUMPY = (*ex.COMPARISONS, "floor", "ceil")
_CURVED = ("inv", "^", "exp", "sin", "cos", "tan", "tanh", "atan", "cosh")
_MOST_CHANGE = 0.5  # of a factor's whole range, within one piece
_FLAT = 1e-7  # of that range
_MOST_PIECES = 1_000_000
_SHORTEST = 1e-12  # of the whole time


def pieces(system: System, end: float, exprs: Sequence[Expr] | None = None) -> Floats:
    """Times from 0 to `end`, between which every factor that depends on time is smooth and plain.

    A jump lies within a rounding of one of them, so take rates from just inside a piece. `exprs`
    are the rates by default. Counts in them are taken at the start.
    """
    if exprs is None:
        exprs = [reaction.rate for reaction in system.model.reactions]
    timed = list(dict.fromkeys(n for e in exprs for n in ex.walk(e) if TIME in ex.names(n)))
    counts = dict(zip(system.model.species, np.maximum(system.initial, 1.0), strict=True))
    values, edges = system.constants | counts, np.array([0.0, end])
    if end > 0 and (jumpy := [switch for node in timed for switch in _switches(node)]):
        edges = np.union1d(edges, _jumps(jumpy, values, end))
    if end > 0 and (curved := [node for node in timed if ex.is_call(node, *_CURVED)]):
        edges = _refined(curved, values, edges)
    return edges


def _switches(node: Expr) -> list[Expr]:
    """What changes its value wherever `node` has a jump or a kink."""
    if not isinstance(node, Call):
        return []
    if node.op in ("min", "max"):
        return [ex.call("<", *pair) for pair in combinations(node.args, 2)]
    return [ex.call("<", *node.args, 0.0)] if node.op == "abs" else [node] * (node.op in _JUMPY)


def bounds(
    exprs: Sequence[Expr], values: dict[str, float], starts: Floats, ends: Floats
) -> tuple[Floats, Floats]:
    """The least and the most of each expression, a row each, over each stretch of time."""
    kept: dict[str, Floats] = {"start": starts, "end": ends}

    def named(value: Floats) -> str:
        kept[name := str(len(kept))] = value
        return name

    intervals = Intervals(
        Span("start", "end"),
        fixed=lambda expr: named(ex.evaluate(expr, values)),
        keep=lambda expr: named(ex.evaluate(expr, kept)),
    )
    spans = [intervals.of(expr) for expr in exprs]
    low, high = (
        np.array([kept[str(name)] + 0 * starts for name in side])
        for side in zip(*spans, strict=True)
    )
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _jumps(nodes: list[Expr], values: dict[str, float], end: float) -> Floats:
    """Halve each stretch in which a node may change, until its ends are neighbouring floats."""
    starts, ends, found = np.zeros(1), np.array([float(end)]), []
    while len(starts):
        _check_count(len(starts))
        low, high = bounds(nodes, values, starts, ends)
        may_change = (low < high).any(axis=0)
        starts, ends = starts[may_change], ends[may_change]
        middles = (starts + ends) / 2
        is_found = (middles == starts) | (middles == ends) | (ends < 1e-30 * end)
        found.append(ends[is_found])
        starts, ends = _halved(starts[~is_found], ends[~is_found])
    times = np.unique(np.concatenate(found))
    times = times[(times > 1e-29 * end) & (times < end * (1 - 1e-15))]
    return times[np.diff(times, prepend=0) > 1e-15 * times]


def _refined(nodes: list[Expr], values: dict[str, float], edges: Floats) -> Floats:
    """Halve each piece until every node keeps to part of its range there, and changes evenly."""
    starts, ends, found = edges[:-1], edges[1:], [edges]
    least, most = np.full((len(nodes), 1), np.inf), np.full((len(nodes), 1), -np.inf)
    while len(starts):
        _check_count(sum(map(len, found)))
        inside = starts + (ends - starts) * np.array([[1e-9], [0.5], [1 - 1e-9]])
        seen = np.array([ex.evaluate(node, values | {TIME: inside}) for node in nodes])
        seen = np.nan_to_num(seen, posinf=1e300, neginf=-1e300)
        least = np.minimum(least, seen.min(axis=(1, 2))[:, None])
        most = np.maximum(most, seen.max(axis=(1, 2))[:, None])
        low, high = bounds(nodes, values, inside[0], inside[2])
        whole = np.maximum(most - least, 1e-3 * np.maximum(np.abs(least), np.abs(most)))
        # A piece that ends in a steep rise has its middle almost level with its other end.
        rises = np.sort(np.abs(np.diff(seen, axis=1)), axis=1)
        is_even = rises[:, 0] >= rises[:, 1] / 20 - _FLAT * whole
        with np.errstate(invalid="ignore"):
            is_plain = ~(high - low > _MOST_CHANGE * whole) & is_even
        halve = ~is_plain.all(axis=0) & (ends - starts > _SHORTEST * edges[-1])
        starts, ends = _halved(starts[halve], ends[halve])
        found.append(starts)
    return np.unique(np.concatenate(found))


def _halved(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    middles = (starts + ends) / 2
    return np.append(starts, middles), np.append(middles, ends)


def _check_count(count: int) -> None:
    fix = "The rates change too often in time: stop earlier."
    limits.check("or more pieces of time", count, _MOST_PIECES, fix)
