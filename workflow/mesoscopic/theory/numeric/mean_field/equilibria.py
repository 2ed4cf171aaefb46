"""The rate equations in the free species, and the search for their fixed points."""

import dataclasses
from contextlib import suppress
from functools import cached_property

import numpy as np

from mesoscopic.errors import InputError, MethodError
from mesoscopic.model.lattice import Floats, Ints, Lattice, echelon_basis
from mesoscopic.model.reactions import SIZE, TIME
from mesoscopic.model.system import System
from mesoscopic.theory.numeric.flow import solve_each
from mesoscopic.theory.numeric.mean_field.equations import RateEquations
from mesoscopic.theory.numeric.mean_field.integration import integrate
from mesoscopic.theory.numeric.mean_field.limit import starting_amounts
from mesoscopic.theory.numeric.mean_field.stability import Linearisation, refined

_MOST_STARTS = 240
_EFFORT = 100_000  # starts times the square of the free species
_NEWTON_STEPS = 60
_FEWEST_ON_A_LINE = 5  # roots with a zero eigenvalue, from which they are taken to be a continuum


class Field:
    """A `point` is the free species' counts and then the parameter's value, or has a column each.

    Without a parameter, the last entry is idle.
    """

    def __init__(self, system: System, parameter: str = TIME) -> None:
        self.system, self.parameter = system, parameter
        if (system.amounts < 0).any():
            system.require_counts()
        self.equations = RateEquations(system, [parameter])
        self.dimension = system.lattice.dimension
        if not self.dimension:
            raise MethodError(f"no reaction of {system.model.name} changes a count. Add one.")
        self.free, self.slopes = _scarcest_free(system)
        """counts = offset + counts[free] @ slopes"""
        self.offset = self._conserved(system.amounts)
        self.changes = self.equations.changes[self.free]
        self.start = np.append(system.amounts[self.free], system.constants.get(parameter, 0.0))
        self.typical = float(max(system.size or 0, system.amounts.max()) or self._first_inflow())
        # Amounts need not be whole, so their bounds are those of a much finer lattice.
        fine = 1e15 / self.typical
        bounds = Lattice(
            (fine * system.amounts).round().astype(np.int64), system.lattice.basis
        ).bounds
        self.least, self.most = (bound / fine for bound in bounds)
        self.scales = np.where(self.most > 0, np.minimum(self.most, self.typical), self.typical)
        """Of each species: one from a small pool is resolved beside those from a large one."""
        self.resolution = 1e-12 * self.scales

    def _conserved(self, amounts: Floats) -> Floats:
        return amounts - amounts[..., self.free] @ self.slopes

    def _first_inflow(self) -> float:
        """For a model that starts empty, in units of its own: what arrives in one lifetime."""
        values = self.values(self.start)
        inflow, decay = (
            np.abs(f(values)).max(initial=0) for f in (self.equations.rates, self.equations.slopes)
        )
        return inflow / decay if 0 < inflow < np.inf and decay else self.system.scale or 1

    @cached_property
    def moves_totals(self) -> bool:
        """Whether the parameter sets a conserved amount, through a starting count."""
        system = self.system
        is_group = system.size is not None and system.model.keeps_total
        conserved = len(system.model.species) - self.dimension
        return self.parameter in system.names_read and conserved > is_group

    def amounts_at(self, value: Floats | float) -> Floats:
        """The start, [..., species], at a value of the parameter."""
        if not self.moves_totals:
            return self.system.amounts
        return starting_amounts(self.system, {self.parameter: value}) + self._unexplained_start

    @cached_property
    def _unexplained_start(self) -> Floats:
        return self.system.amounts - starting_amounts(self.system, {})

    def values(self, point: Floats) -> Floats:
        """All the counts, and the parameter."""
        offset = self._conserved(self.amounts_at(point[-1])) if self.moves_totals else self.offset
        return np.concatenate([(offset + point[:-1].T @ self.slopes).T, point[-1:]])

    def velocity(self, point: Floats) -> Floats:
        return self.changes @ self.equations.rates(self.values(point))

    def imbalance(self, point: Floats) -> tuple[Floats, np.ndarray]:
        """The velocity, and whether it is only the rounding of the flows that make it up."""
        rates = self.equations.rates(self.values(point))
        velocity, gross = self.changes @ rates, self._reach @ np.abs(rates)
        with np.errstate(invalid="ignore"):
            return velocity, ((np.abs(velocity) <= 2e-15 * gross) & (gross < np.inf)).all(axis=0)

    @cached_property
    def _reach(self) -> Floats:
        return abs(self.changes)

    def jacobian(self, point: Floats) -> Floats:
        """[free, free], or [point, free, free]."""
        if point.ndim == 1:
            return self.equations.jacobian(self._off_cusps(point))[self.free] @ self.slopes.T
        whole = self.equations.jacobian(self.values(point))[self.free]
        return np.moveaxis(whole, -1, 0) @ self.slopes.T

    def _off_cusps(self, point: Floats) -> Floats:
        """The values, but just inside a wall where a slope is infinite, as for √x at 0."""
        values = self.values(point)
        if (values[:-1] <= 0).any() and not self.equations.is_smooth(values):
            values[:-1] = np.maximum(values[:-1], self.resolution)
        return values

    def linearised(self, point: Floats) -> Linearisation:
        jacobian = self.jacobian(point)
        eigenvalues = np.linalg.eigvals(jacobian)
        fastest = np.abs(self.equations.slopes(self._off_cusps(point))).max(initial=0)
        noise = np.full(self.dimension, 1e-13 * fastest)
        if self.dimension > 1 and np.abs(eigenvalues.real).min() < 1e-9 * fastest:
            eigenvalues, noise = refined(jacobian, self._jacobian_error(point), noise[0])
        order = np.argsort(-eigenvalues.real)
        return Linearisation(eigenvalues[order], noise[order])

    def _jacobian_error(self, point: Floats) -> Floats:
        """Of each entry: its own rounding, and that of the counts."""
        values, spread = self._off_cusps(point), np.abs(self.slopes)
        counts, rates, changes = (
            np.abs(values[:-1]),
            self.equations.rates(values),
            self.equations.changes,
        )
        # A trace whose gains do not balance its losses is what a search has left of zero.
        is_trace = counts < self.resolution
        is_trace &= np.abs(changes @ rates) > 1e-6 * (abs(changes) @ np.abs(rates))
        doubt = 1e-15 * np.abs(point[:-1]) @ spread + np.where(is_trace, counts, 0)
        moved = self.equations.jacobian(values + np.append(doubt, 0)) - self.equations.jacobian(
            values
        )
        return (1e-14 * self.equations.gross_jacobian(values) + 2 * np.abs(moved))[
            self.free
        ] @ spread.T

    def scattered(self, value: float, seed: int = 0) -> Floats:
        """Points all over the possible counts, by random strides along the reactions.

        They crowd towards the walls, where fixed points often lie. An open model's spread over
        many powers of ten.
        """
        random = np.random.default_rng(seed)
        count = int(np.clip(_EFFORT // self.dimension**2, 4, _MOST_STARTS))
        counts = np.tile(np.maximum(self.amounts_at(value), 0), (count, 1))
        spread = 10 ** np.clip(1.7 * random.standard_normal((count, 1)), -5, 5)
        caps = np.where(np.isfinite(self.most), np.inf, 2 * self.typical * spread)
        for _ in range(6 + 3 * self.dimension):
            change = self.system.changes[random.integers(len(self.system.changes), size=count)]
            with np.errstate(all="ignore"):
                to_cap, to_zero = np.maximum(caps - counts, 0) / change, -counts / change
            ahead = np.where(change == 0, np.inf, np.maximum(to_cap, to_zero)).min(axis=1)
            behind = np.where(change == 0, -np.inf, np.minimum(to_cap, to_zero)).max(axis=1)
            ahead, behind = np.nan_to_num([ahead, behind], posinf=self.typical, neginf=0)
            counts += (behind + (ahead - behind) * random.beta(0.5, 0.5, count))[:, None] * change
        return np.vstack([counts[:, self.free].T, np.full(count, value)])

    def roots(self, starts: Floats) -> list[Floats]:
        """The isolated fixed points with no count below zero that Newton's method finds.

        Every other start is kept from stepping over a wall, which suits rates that end there.
        """
        points, is_root = starts.copy(), np.zeros(starts.shape[1], bool)
        moving, least = np.arange(len(is_root)), self.resolution[self.free, None]
        for _ in range(_NEWTON_STEPS):
            here = points[:, moving]
            velocity, is_balanced = self.imbalance(here)
            is_sound = np.asarray((np.isfinite(velocity) & (np.abs(here[:-1]) < 1e30)).all(axis=0))
            velocity = np.where(is_sound & ~is_balanced, velocity, 0)
            jacobian = np.where(
                is_sound[:, None, None], self.jacobian(here), np.eye(self.dimension)
            )
            step = -solve_each(jacobian, velocity.T).T
            is_small = (np.abs(step) <= 1e-10 * np.abs(here[:-1]) + least).all(axis=0)
            left_over = np.abs(velocity + np.einsum("pij,jp->ip", jacobian, step)).max(axis=0)
            is_root[moving] = is_sound & is_small & (left_over <= 1e-3 * np.abs(velocity).max(0))
            is_held = (moving % 2 == 0) & ~is_small
            points[:-1, moving] += step * np.where(is_held, self._share_inside(here, step), 1)
            moving = moving[is_sound & ~is_small]
            if not len(moving):
                break
        points = points[:, is_root]
        points = points[
            :, (self.values(points)[:-1] >= -1e3 * self.resolution[:, None]).all(axis=0)
        ]
        roots = []
        while points.size:
            roots.append(points[:, 0])
            apart = np.abs(points - points[:, :1]) - 1e-4 * np.abs(points[:, :1])
            points = points[:, (apart[:-1] > 1e3 * least).any(axis=0)]
        isolated = [root for root in roots if not self.linearised(root).is_singular]
        kept = isolated if len(roots) - len(isolated) >= _FEWEST_ON_A_LINE else roots
        return sorted(kept, key=lambda root: tuple((self.values(root)[:-1] / self.scales).round(8)))

    def _share_inside(self, point: Floats, step: Floats) -> Floats:
        counts, change = self.values(point)[:-1], self.slopes.T @ step
        with np.errstate(all="ignore"):
            is_over = counts + change < -self.resolution[:, None]
            return np.where(is_over, 0.99 * np.maximum(counts, 0) / -change, 1).min(axis=0)

    def fixed_points(self, value: float = 0.0, seed: int = 0) -> list[Floats]:
        roots = self.roots(starts := self.scattered(value, seed))
        if not any(self.linearised(root).stability == "stable" for root in roots):
            # In many variables Newton's method needs a close start, and the flow gives one.
            roots = self.roots(np.column_stack([starts, *self.followed(value)]))
        return roots

    def followed(self, value: float = 0.0) -> list[Floats]:
        """Points ever further along the flow from the initial state."""
        system, points = self.system, [np.append(self.amounts_at(value)[self.free], value)]
        if self.parameter != TIME:
            system = with_value(system, self.parameter, value)
        equations, counts = RateEquations(system), self.values(points[0])[:-1]
        time = 1 / (np.abs(self.linearised(points[0] * 1.0).eigenvalues).max() or 1)
        with suppress(InputError):
            for _ in range(12):
                time *= 10
                tolerances = 1e-5, 1e3 * self.resolution.min()
                leg = integrate(equations, counts, np.array([time]), *tolerances, most_steps=300)
                counts = leg.counts[0]
                points.append(np.append(counts[self.free], value))
        return points

    def dependence_on_size(self, value: float = 0.0) -> str | None:
        """Why a group that is twice as large has other fixed points, if it has."""
        system = self.system
        assert system.size is not None
        twice = dataclasses.replace(system, size=2 * system.size)
        values = self.values(self.scattered(value))
        values[:-1] += 0.01 * system.size  # where a term in 1/N is negligible
        doubled = RateEquations(twice, [self.parameter]).rates(
            np.vstack([2 * values[:-1], values[-1:]])
        )
        agrees = np.isclose(doubled, 2 * self.equations.rates(values), 1e-4, 0, equal_nan=True)
        for index in np.flatnonzero(agrees.mean(axis=1) < 0.9)[:1]:
            reaction = self.equations.reactions[index]
            return f"the rate of {reaction} does not grow in proportion to the group"
        return None

    def has_fixed_pool(self, value: float = 0.0) -> bool:
        """Whether a conserved total, such as ten zealots, stays the same as the group grows."""
        one, two = (
            self._conserved(starting_amounts(self.system, {self.parameter: value, SIZE: size}))
            for size in (1e3, 2e3)
        )
        return not np.allclose(2 * one, two, rtol=1e-9, atol=1e-6)

    def counts_at(self, points: Floats) -> Floats:
        """[point, species], with rounding near zero cleared away."""
        counts = self.values(points)[:-1].T
        return np.where(counts > self.resolution, counts, 0.0)


def _scarcest_free(system: System) -> tuple[Ints, Floats]:
    """The free species and the slopes. A total less the others would lose a scarce one's digits."""
    with np.errstate(divide="ignore"):
        abundance = np.ceil(np.log10(system.amounts / (system.amounts.max() or 1)) / 3)
    order = np.argsort(abundance, kind="stable")
    lattice = Lattice(system.initial[order], echelon_basis(system.lattice.basis[:, order]))
    rows = np.argsort(order[lattice.free])
    return order[lattice.free][rows], lattice.slopes[np.ix_(rows, np.argsort(order))]


def with_value(system: System, parameter: str, value: float) -> System:
    return dataclasses.replace(system, model=system.model.with_parameters({parameter: value}))
