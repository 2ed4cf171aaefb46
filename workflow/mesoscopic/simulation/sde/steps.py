"""The chemical Langevin equation, written out for one model, to second weak order.

The scheme is Anderson and Mattingly's weak trapezoidal method. Steps come in pairs. The first is
Euler-Maruyama's. The second takes twice the present drift and variance less those of the first,
which cancels the error of both:

    X ← X + Σ ν (a dt + √(b dt) ξ),   with a and b extrapolated in every second step.

A step costs one normal number and one square root for each merged noise, whatever the system size,
so this is the method for large N. The log's clock counts steps.
"""

from mesoscopic.model import expression as ex
from mesoscopic.model.diffusion import Noise, noises
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.system import System
from mesoscopic.simulation.kernels.source import STEPS, Source, buffered
from mesoscopic.simulation.ssa.direct import may_be_negative

STEP = "(dt)"
NOISE = "(noise)"  # 1, or 0 to follow the drift alone
# −ζ(1/2)/√(2π). A path watched only at its steps overshoots a level by this many standard
# deviations of a step (Siegmund; Broadie, Glasserman and Kou).
_OVERSHOOT = 0.5825971579390107
_STILL = 1e-200
_FIRST_KEPT = 8  # entries of the table before it: the normal sampler's address, and padding


def table_size(system: System, lanes: int) -> int:
    """The table keeps each noise's last drift and variance, lane by lane."""
    return _FIRST_KEPT + 2 * len(noises(system)) * lanes


def sde_source(source: Source, system: System, lanes: int, boundary: str) -> str:
    dt, noisy_dt = source.local(STEP), source.local(ex.multiply(STEP, NOISE))
    before = list(source.variables.values())
    state, merged, moves = list(before), noises(system), []
    for slot, noise in enumerate(merged):
        source.heading(f"Noise {slot}: its drift a and variance b")
        forward = source.emit(source.local_sum(noise.forward))
        backward = source.emit(source.local_sum(noise.backward))
        drift = _extrapolated(source, f"{forward} - {backward}", 2 * slot, lanes)
        variance = _extrapolated(source, f"{forward} + {backward}", 2 * slot + 1, lanes)
        involved = [(i, float(step)) for i, step in enumerate(noise.change) if step]
        drift = _not_further_out(source, drift, involved)

        source.heading("Move along it by a dt + sqrt(b dt) * normal")
        spread = source.let(f"sqrt(select({variance} < 0.0, 0.0, {variance}) * {noisy_dt})")
        move = source.let(f"fma({spread}, {buffered(slot, 'width')}, {drift} * {dt})")
        if boundary == "reflecting":
            move = _reflected(source, move, [(state[i], step) for i, step in involved])
        moves.append(ex.call("abs", move))
        for i, step in involved:
            state[i] = source.let(f"fma({step}, {move}, {state[i]})")

    source.heading("Advance the clock")
    valid = _is_valid(source, system, state)
    _advance_clock(source, valid, ex.add(*moves), lanes)
    # As in the SSA, a fault spoils the clock and keeps the state that caused it.
    kept = [f"select({valid}, {new}, {old})" for new, old in zip(state, before, strict=True)]
    # The normal sampler is compiled once for all models; its address is in the table.
    draw = f"invoke(table[0], (buffer, streams, {len(merged) * STEPS // 2}, width))"
    return source.lane_loop(lanes, kept, before=draw)


def _extrapolated(source: Source, code: str, slot: int, lanes: int) -> str:
    """The value in the first step of a pair, and twice it less the first's in the second."""
    now, kept = source.let(code), f"table[{_FIRST_KEPT + slot * lanes} + lane]"
    value = source.let(f"select(step & 1 == 1, {now} + {now} - from_bits({kept}), {now})")
    source.lines.append(f"{kept} = to_bits({now})")
    return value


def _not_further_out(source: Source, drift: str, involved: list[tuple[int, float]]) -> str:
    """A count that has overhung zero may drift back, but no further out."""
    for i, step in involved:
        limit = source.let(f"select(x{i} < 0.0, 0.0, {'-' if step > 0 else ''}np.inf)")
        drift = source.emit(ex.call("max" if step > 0 else "min", drift, limit))
    return drift


def _is_valid(source: Source, system: System, state: list[str]) -> str:
    size = source.emit(ex.add(*(ex.call("abs", count) for count in state)))
    valid = source.let(f"{size} < np.inf")
    if sound := _sound(source, system):
        valid = source.let(f"{valid} & {source.test(source.local(sound))}")
    return valid


def _advance_clock(source: Source, valid: str, distance_moved: Expr, lanes: int) -> None:
    """With neither drift nor noise left the path is trapped, and its next step never comes."""
    # Extrapolation can still a path for one step, so only the first of a pair is evidence.
    is_trapped = f"{source.emit(distance_moved)} < select(step & 1 == 0, {_STILL}, 0.0)"
    tick = source.let(f"select({is_trapped}, np.inf, 1.0)")
    later = f"select({valid}, log[row] + {tick}, np.nan)"
    source.lines.append(f"log[row + {source.row_size(lanes)}] = {later}")


def _reflected(source: Source, move: str, counts: list[tuple[str, float]]) -> str:
    """The move, bounced off each wall at which one of the counts is zero."""
    walls = [(source.let(f"{count} * {-1 / step}"), step > 0) for count, step in counts]
    for wall, is_lower in walls:
        move = source.let(f"{wall} {'+' if is_lower else '-'} abs({move} - {wall})")
    for wall, is_lower in walls:
        move = source.emit(ex.call("max" if is_lower else "min", move, wall))
    return move


def _sound(source: Source, system: System) -> Expr | None:
    """Whether no rate is negative at the nearest counts, overhangs apart. None if none can be.

    A reaction that shuts itself off, as births do at a carrying capacity, makes a wall of its own
    which the diffusion may overhang too.
    """
    nearest = {name: ex.call("floor", ex.add(name, 0.5)) for name in system.model.species}
    tests = []
    for reaction in (r for channel in system.channels for r in channel.reactions):
        if may_be_negative(reaction, source):
            undone = {name: ex.add(nearest[name], -float(n)) for name, n in reaction.change.items()}
            rate = ex.substitute(reaction.guarded_rate, nearest)
            earlier = ex.substitute(reaction.guarded_rate, nearest | undone)
            tests.append(ex.call("or", ex.call(">=", rate, -1e-9), ex.call(">", earlier, rate)))
    if not tests:
        return None
    overhung = [ex.call("<", count, 0.0) for count in nearest.values()]
    return ex.call("or", ex.call("and", 1.0, *tests), *overhung)


def on_lattice(system: System, expr: Expr) -> Expr:
    """`expr` at the nearest counts that can occur, which folds any overhang into the end states."""
    lattice, rounded = system.lattice, {}
    for i, name in enumerate(system.model.species):
        low, high, gap = (float(v[i]) for v in (*lattice.bounds, lattice.spacing))
        steps = ex.call("floor", ex.add(ex.multiply(name, 1 / gap), 0.5 - low / gap))
        count = ex.add(low, ex.multiply(gap, ex.call("max", steps, 0.0)))
        rounded[name] = ex.call("min", count, high)
    return ex.substitute(expr, rounded)


def arrival_test(system: System, condition: Expr, steps_are_fixed: bool) -> Expr:
    """The condition, met a little early to make up for crossings between fixed steps.

    Without this a passage time is too long by O(√dt).
    """
    assert isinstance(condition, Call)
    op, args = condition
    if op in ex.LOGIC:
        return ex.call(op, *(arrival_test(system, arg, steps_are_fixed) for arg in args))
    gap = ex.subtract(*args)
    if op == "==":  # a diffusion crosses a level, and never lands on it
        op = "<=" if system.evaluate([gap], system.initial)[0] > 0 else ">="
    if not steps_are_fixed:
        return ex.call(op, *args)

    def contribution(noise: Noise) -> Expr:
        moves = [(n, step) for n, step in zip(system.model.species, noise.change, strict=True)]
        up, down = (
            ex.substitute(gap, {name: ex.add(name, side * step) for name, step in moves})
            for side in (0.5, -0.5)
        )
        return ex.multiply(
            ex.call("max", noise.variance, 0.0), ex.power(ex.subtract(up, down), 2.0)
        )

    variance = ex.multiply(STEP, ex.add(*map(contribution, noises(system))))
    reach = ex.multiply(_OVERSHOOT if op[0] == "<" else -_OVERSHOOT, ex.call("sqrt", variance))
    return condition if op == "!=" else ex.call(op, gap, reach)
