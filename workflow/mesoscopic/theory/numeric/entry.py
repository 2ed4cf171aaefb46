"""Where a condition starts to hold along a lattice with one free variable."""

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import MethodError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Ints
from mesoscopic.model.system import System


def _first_state(system: System, condition: Expr, direction: int) -> Ints | None:
    """The first state that meets `condition`, going one way from the initial state."""
    step, done = direction * system.lattice.basis[0], 0
    while done < limits.STATES:
        states = system.initial + np.arange(done, 4 * done + 1024)[:, None] * step
        states = states[(states >= 0).all(axis=1)]
        met = system.evaluate([condition], states)[0] != 0
        if met.any() or len(states) < 3 * done + 1024:
            return states[met.argmax()] if met.any() else None
        done += len(states)
    return None


def as_walls(system: System, condition: Expr) -> Expr:
    """The condition restated at the lattice states where it begins, if the lattice is a line.

    A diffusion would otherwise stop between states, and answer a slightly different question.
    """
    if system.lattice.dimension != 1:
        return condition
    axis, walls = system.lattice.free[0], []
    for direction, op in ((-1, "<="), (1, ">=")):
        if (state := _first_state(system, condition, direction)) is not None:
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
        found = (_first_state(system.starting_at(start), goal, way) for way in (-1, 1))
        states = [state for state in found if state is not None]
        if not states:
            raise MethodError("no state reaches the residence threshold. Lower it.")
        return states

    into_other = reach(reach(system.initial, one)[0], other)
    into_one = reach(into_other[0], one)
    return (into_one[0], into_other[0]) if len(into_one) == len(into_other) == 1 else None
