"""Where a condition that one species decides starts to hold."""

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import MethodError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System

_STRIDES = 20_000


def deciding_species(system: System, *conditions: Expr) -> int | None:
    """One whose count alone tells whether the conditions hold, if there is one."""
    lattice = system.lattice
    if lattice.dimension == 1:
        return int(lattice.free[0])
    is_read = np.isin(system.model.species, ex.names(*conditions)) & lattice.basis.any(axis=0)
    first = int(is_read.argmax())
    return first if is_read.any() and lattice.fixed_by(first)[is_read].all() else None


def first_state(system: System, condition: Expr, direction: int) -> Ints | None:
    """The first state that meets `condition`, going one way from the initial state."""
    axis = deciding_species(system, condition)
    assert axis is not None
    step, start = direction * system.lattice.step_along(axis), system.initial
    furthest = (start[step < 0] // -step[step < 0]).min(initial=limits.COUNT // abs(step).max())

    def first_among(steps: Floats) -> int | None:
        steps = np.sort(steps.round().astype(np.int64))
        met = system.evaluate([condition], start + steps[:, None] * step)[0] != 0
        at = int(met.argmax())
        if met[at] and at and steps[at] - steps[at - 1] > 1:
            return first_among(np.linspace(steps[at - 1], steps[at], 1000))
        return int(steps[at]) if met[at] else None

    # Near states one by one, far ones in strides, and a narrow band that those miss one by one.
    found = first_among(np.arange(min(furthest, 1000) + 1.0))
    if found is None and furthest > 1000:
        strides = np.geomspace(1000, furthest, _STRIDES), np.linspace(1000, furthest, _STRIDES)
        found = first_among(np.concatenate(strides))
    if found is None and furthest > _STRIDES and _may_be_narrow(condition):
        found = first_among(np.arange(min(furthest, limits.STATES) + 1.0))
    return None if found is None else start + found * step


def _may_be_narrow(condition: Expr) -> bool:
    """Whether it can hold on a band: by `and`, or by a bound on abs(), as a forgiving `==` is."""
    return any(
        node.op in ("and", "==") or (node.op in ("<", "<=") and ex.is_call(node.args[0], "abs"))
        for node in ex.walk(condition)
        if isinstance(node, Call)
    )


def as_walls(system: System, condition: Expr) -> Expr:
    """The condition restated at the lattice states where it begins, if one species decides it.

    A diffusion would otherwise stop between states, and answer a slightly different question.
    """
    if (axis := deciding_species(system, condition)) is None:
        return condition
    walls = []
    for direction, op in ((-1, "<="), (1, ">=")):
        if (state := first_state(system, condition, direction)) is not None:
            walls.append(ex.call(op, system.model.species[axis], float(state[axis])))
    return ex.call("or", *walls) if walls else condition


def entry_states(system: System, one: Expr, other: Expr) -> tuple[Ints, Ints] | None:
    """Where each set is entered from the other. None unless that is always at the same state."""
    lattice = system.lattice
    if lattice.dimension != 1 or system.model.events:
        return None
    if np.abs(system.changes[:, lattice.free[0]]).max() != lattice.basis[0, lattice.free[0]]:
        return None

    def reach(start: Ints, goal: Expr) -> list[Ints]:
        found = (first_state(system.starting_at(start), goal, way) for way in (-1, 1))
        states = [state for state in found if state is not None]
        if not states:
            raise MethodError("no state reaches the residence threshold. Lower it.")
        return states

    into_other = reach(reach(system.initial, one)[0], other)
    into_one = reach(into_other[0], one)
    return (into_one[0], into_other[0]) if len(into_one) == len(into_other) == 1 else None
