"""The master equation dp/dt = A(t) p, for rates that depend on time.

Within each step the distribution is a polynomial in time that meets the equation at Radau's nodes.
What it misses between them is a source, and the equation never lengthens a vector in the 1-norm, so
the integral of that source bounds the error.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial import chebyshev, legendre

from mesoscopic import limits
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import TIME, Call, Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import RATE_ROUNDING, System
from mesoscopic.progress import Progress
from mesoscopic.theory.numeric.chains.chain import TOO_LARGE, Chain
from mesoscopic.theory.numeric.evolution.generator import EPSILON, Generator
from mesoscopic.theory.numeric.evolution.propagation import Evolution
from mesoscopic.theory.numeric.mean_field.stepping import just_inside
from mesoscopic.theory.numeric.schedule import pieces

_DEGREE = 10  # even, so that the eigenvalues below come in conjugate pairs
_TOLERANCE = 1e-10  # of one step
_MOST_CORRECTIONS = 40
_TICKS_UNFACTORED = 8  # in a step, of the fastest state's clock
_CHEAP_FACTORING = 3000  # products with the matrix
_SHORTEST = 1e-14  # of the time
_NEGLIGIBLE = 1e-9  # the probability of a state whose faulty rate is passed over

_NODES = (1 + np.sort(legendre.legroots([*[0] * (_DEGREE - 1), -1, 1]).real)) / 2
_FIT = np.linalg.inv(chebyshev.chebvander(2 * np.append(0, _NODES) - 1, _DEGREE))[:, 1:]
# The source is greatest at the start of the step, and about midway between nodes.
_CHECKS = np.append(0, (_NODES[1:] + _NODES[:-1]) / 2)
_WIDTHS = np.diff(_NODES, prepend=0)


def _weights(shares: Floats, derivative: int = 0) -> np.ndarray:
    """From the changes at the nodes to the change, or its slope, at these shares of a step."""
    return chebyshev.chebval(2 * shares - 1, chebyshev.chebder(_FIT, derivative, scl=2)).T


_SLOPES, _AT_CHECKS, _SLOPES_AT_CHECKS = (
    _weights(_NODES, 1),
    _weights(_CHECKS),
    _weights(_CHECKS, 1),
)
_SHIFTS, _MODES = np.linalg.eig(_SLOPES)
_UPPER = _SHIFTS.imag > 0
_TO_MODES, _FROM_MODES = np.linalg.inv(_MODES)[_UPPER], 2 * _MODES[:, _UPPER]


class _Step(NamedTuple):
    changes: Floats
    """[node, state]: the distribution there, less the distribution at the start."""
    length: float
    bound: float
    is_sound: bool
    growth: float
    """The best length for the next try, as a multiple of this one."""


def with_every_jump(system: System) -> System:
    """A system with constant rates that can make every jump that this one ever can."""
    reactions = tuple(
        dataclasses.replace(reaction, rate=_support(reaction.rate))
        if TIME in ex.names(reaction.rate)
        else reaction
        for reaction in system.model.reactions
    )
    return dataclasses.replace(system, model=dataclasses.replace(system.model, reactions=reactions))


def _support(expr: Expr) -> Expr:
    """Above zero wherever `expr` may, at some time, differ from zero."""
    if TIME not in ex.names(expr):
        return ex.call("!=", expr, 0.0)
    if not (isinstance(expr, Call) and expr.op in ("*", "+", "neg", "if")):
        return 1.0
    parts = [_support(arg) for arg in expr.args]
    if expr.op != "if":
        return ex.multiply(*parts) if expr.op == "*" else ex.add(*parts)
    test = expr.args[0]
    return ex.add(*parts[1:]) if TIME in ex.names(test) else ex.call("if", test, *parts[1:])


class _Equation:
    """A(t), as a constant matrix and the jumps of each channel whose rate varies."""

    def __init__(self, system: System, chain: Chain) -> None:
        self.system, self.chain = system, chain
        self.timed = [i for i, c in enumerate(system.channels) if TIME in ex.names(c.rate)]
        values = len(chain) * _DEGREE * (2 * len(self.timed) + 8)
        limits.check("values", values, limits.VALUES_IN_MEMORY, TOO_LARGE)
        self.rate_laws = [system.channels[i].rate for i in self.timed]
        self.is_open = (chain.rates[:, self.timed] > 0).T & ~chain.cut.any(axis=1)
        self.constant = self.frozen(np.zeros(self.is_open.shape)).matrix
        count = len(chain)
        self.moves = [
            scipy.sparse.csr_array(
                (np.ones(count), (chain.targets[:, i], np.arange(count))), (count, count)
            )
            - scipy.sparse.eye_array(count)
            for i in self.timed
        ]

    def frozen(self, timed_rates: Floats) -> Generator:
        rates = self.chain.rates.copy()
        rates[:, self.timed] = timed_rates.T
        return Generator(dataclasses.replace(self.chain, rates=rates), stops_at_cut=True)

    def rates(self, times: Floats) -> tuple[Floats, np.ndarray]:
        """[channel, time, state], and [time, state]: where a faulty one has been made zero."""
        rates = self.system.evaluate(self.rate_laws, self.chain.states, times[:, None])
        rates = np.where(self.is_open[:, None], rates, 0.0)
        is_finite = np.isfinite(rates)
        rates[~is_finite] = 0
        is_faulty = ~is_finite | (rates < -RATE_ROUNDING * max(rates.max(), 1))
        return rates.clip(0), np.asarray(is_faulty.any(axis=0))

    def flow(self, rates: Floats, p: Floats) -> Floats:
        """A(t) p, a row for each time."""
        flow = self.constant @ p.T
        for move, rate in zip(self.moves, rates, strict=True):
            flow += move @ (rate * p).T
        return flow.T


def evolve_varying(
    system: System, chain: Chain, start: Floats, times: Floats, progress: Progress
) -> Evolution:
    """The distribution at sorted `times`. `chain` is that of `with_every_jump(system)`."""
    equation, end = _Equation(system, chain), float(times[-1])
    readings = np.tile(start, (len(times), 1))
    p, now, error, wanted = start, 0.0, 0.0, end
    for stop in pieces(system, end)[1:] if end else ():
        inside = just_inside(now, stop)
        while now < stop:
            length = stop - now if wanted > 0.9 * (stop - now) else wanted
            step = _step(equation, p, now, length, inside, end)
            if not step.is_sound and step.length > _SHORTEST * now + 1e-30 * end:
                wanted = step.length * step.growth
                continue
            length, is_last = step.length, step.length == stop - now
            after = stop if is_last else now + length
            due = slice(*times.searchsorted([now, after], side="right"))
            readings[due] = p + _weights((times[due] - now) / length) @ step.changes
            wanted = max(length * step.growth, wanted * is_last, _SHORTEST * after)
            p, now, error = p + step.changes[-1], after, error + step.bound
            progress(length / end)
    return Evolution(readings, error)


def _step(
    equation: _Equation,
    p: Floats,
    now: float,
    length: float,
    inside: tuple[float, float],
    end: float,
) -> _Step:
    moments = (now + length * _NODES).clip(*inside)
    rates, is_faulty = equation.rates(moments)
    # Halfway between the least and the most, so that no rate is over twice that which corrects it.
    generator = equation.frozen((rates.min(axis=1) + rates.max(axis=1)) / 2)
    ticks = generator.clock * length
    worth_factoring = generator.factoring_cost < max(_CHEAP_FACTORING, generator.clock * end / 100)
    if ticks > 1.5 * _TICKS_UNFACTORED and not worth_factoring:
        return _step(equation, p, now, _TICKS_UNFACTORED / generator.clock, inside, end)
    correction = _corrector(generator, length, is_factored=worth_factoring and ticks > 1)

    # Rounding in the flows grows with the number of jumps in the step.
    rounding = 8 * EPSILON * (_DEGREE**2 - length * generator.matrix.diagonal() @ np.abs(p))
    allowed, changes = _TOLERANCE + 4 * rounding, np.zeros((_DEGREE, len(p)))
    for _ in range(_MOST_CORRECTIONS):
        source = length * equation.flow(rates, p + changes) - _SLOPES @ changes
        at_nodes = np.abs(source).sum(axis=1).max()
        if at_nodes <= _TOLERANCE / 50 + rounding:
            break
        changes += correction(source)
    between = equation.rates((now + length * _CHECKS).clip(*inside))[0]
    source = length * equation.flow(between, p + _AT_CHECKS @ changes)
    source -= _SLOPES_AT_CHECKS @ changes
    bound = float(np.nan_to_num(_WIDTHS @ np.abs(source).sum(axis=1) + at_nodes, nan=np.inf))
    if bound <= allowed:
        for node, state in np.argwhere(is_faulty & (p + changes > _NEGLIGIBLE))[:1]:
            raise equation.system.rate_error(equation.chain.states[state], moments[node])
    growth = float(np.clip(0.8 * (allowed / (bound + 1e-300)) ** (1 / _DEGREE), 0.2, 2.5))
    if bound <= min(4 * at_nodes, allowed / 2):  # the corrections set the error, not the length
        growth = max(growth, 1.5)
    return _Step(changes, length, bound, bound <= allowed, growth)


def _corrector(
    generator: Generator, length: float, is_factored: bool
) -> Callable[[Floats], Floats]:
    """What removes a source if A is the generator's matrix, or else just its diagonal."""
    shifts = _SHIFTS[_UPPER]
    if not is_factored:
        divisors = shifts[:, None] - length * generator.matrix.diagonal()
        return lambda source: (_FROM_MODES @ (_TO_MODES @ source / divisors)).real
    solvers = [generator.shifted_solver(length / shift) for shift in shifts]

    def correction(source: Floats) -> Floats:
        modes = _TO_MODES @ source / shifts[:, None]
        solved = [solve(mode) for solve, mode in zip(solvers, modes, strict=True)]
        return (_FROM_MODES @ np.array(solved)).real

    return correction
