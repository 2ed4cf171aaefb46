"""The rate equations in the free species, and the search for their fixed points."""

import dataclasses
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mesoscopic.errors import InputError, MethodError
from mesoscopic.model import expression as ex
from mesoscopic.model.lattice import Floats
from mesoscopic.model.reactions import TIME
from mesoscopic.model.system import System
from mesoscopic.theory.numeric.flow import solve_each
from mesoscopic.theory.numeric.mean_field.equations import RateEquations
from mesoscopic.theory.numeric.mean_field.integration import integrate

_MOST_STARTS = 240
_EFFORT = 100_000  # starts times the square of the free species
_NEWTON_STEPS = 60
_FEWEST_ON_A_LINE = 5  # roots with a zero eigenvalue, from which they are taken to be a continuum


class Linearisation(NamedTuple):
    eigenvalues: np.ndarray
    """The fastest growing first."""
    noise: float
    """What rounding may have added to any of them."""

    @property
    def growth(self) -> Floats:
        """The real parts, with zero for those that cannot be told from it."""
        real = self.eigenvalues.real
        return np.where(np.abs(real) > self.noise + 1e-10 * np.abs(self.eigenvalues), real, 0)

    @property
    def unstable(self) -> int:
        return int((self.growth > 0).sum())

    @property
    def is_singular(self) -> bool:
        return bool(np.abs(self.eigenvalues).min() <= self.noise)

    @property
    def stability(self) -> str:
        if self.unstable:
            return "saddle" if (self.growth < 0).any() else "unstable"
        return "stable" if (self.growth < 0).all() else "marginal"


class Field:
    """A `point` is the free species' counts and then the parameter's value, or has a column each.

    Without a parameter, the last entry is idle.
    """

    def __init__(self, system: System, parameter: str = TIME) -> None:
        self.system, self.lattice, self.parameter = system, system.lattice, parameter
        system.require_counts()
        self.equations = RateEquations(system, [parameter])
        self.dimension = self.lattice.dimension
        if not self.dimension:
            raise MethodError(f"no reaction of {system.model.name} changes a count. Add one.")
        self.changes = self.equations.changes[self.lattice.free]
        self.typical = float(max(system.size or 0, system.initial.max()) or 1)
        self.resolution = 1e-12 * self.typical
        self.offset = system.amounts - system.amounts[self.lattice.free] @ self.lattice.slopes

    @cached_property
    def moves_totals(self) -> bool:
        """Whether the parameter sets a conserved amount, through a starting count."""
        system, model = self.system, self.system.model
        is_group = system.size is not None and model.keeps_total
        conserved = len(model.species) - self.dimension
        if self.parameter not in system.names_read or conserved <= is_group:
            return False
        if is_group or self.parameter not in ex.names(*model.initial.values()):
            raise MethodError(
                f"{self.parameter} sets a conserved amount through the starting counts, which "
                "cannot be followed here. Write every starting count in the model's own `initial`, "
                "or scan the parameter."
            )
        return True

    def values(self, point: Floats) -> Floats:
        """All the counts, and the parameter."""
        free = np.moveaxis(point[:-1], 0, -1)
        counts = self.offset + free @ self.lattice.slopes
        if self.moves_totals:
            extra = self._starting_counts(point[-1]) - self._starting_counts(None)
            counts = counts + extra - extra[..., self.lattice.free] @ self.lattice.slopes
        return np.concatenate([np.moveaxis(counts, -1, 0), point[-1:]])

    def _starting_counts(self, value: Floats | None) -> Floats:
        model = self.system.model
        known = self.system.constants | ({} if value is None else {self.parameter: value})
        counts = [ex.evaluate(model.initial.get(name, 0.0), known) for name in model.species]
        return np.stack(np.broadcast_arrays(*counts), axis=-1)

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
        whole = self.equations.jacobian(self.values(point))[self.lattice.free]
        return (whole if point.ndim == 1 else np.moveaxis(whole, -1, 0)) @ self.lattice.slopes.T

    def linearised(self, point: Floats) -> Linearisation:
        eigenvalues = np.linalg.eigvals(self.jacobian(point))
        fastest = np.abs(self.equations.slopes(self.values(point))).max(initial=0)
        return Linearisation(eigenvalues[np.argsort(-eigenvalues.real)], 1e-13 * fastest)

    def scattered(self, value: float, seed: int = 0) -> Floats:
        """Points all over the possible counts, by random strides along the reactions.

        They crowd towards the walls, where fixed points often lie. An open model's spread over
        many powers of ten.
        """
        random, lattice = np.random.default_rng(seed), self.lattice
        count = int(np.clip(_EFFORT // self.dimension**2, 4, _MOST_STARTS))
        start = self.values(np.append(self.system.initial[lattice.free], value))[:-1]
        counts = np.tile(np.maximum(start, 0), (count, 1))
        spread = 10 ** np.clip(1.7 * random.standard_normal((count, 1)), -5, 5)
        caps = np.where(np.isfinite(lattice.bounds[1]), np.inf, 2 * self.typical * spread)
        for _ in range(6 + 3 * self.dimension):
            change = self.system.changes[random.integers(len(self.system.changes), size=count)]
            with np.errstate(all="ignore"):
                to_cap, to_zero = np.maximum(caps - counts, 0) / change, -counts / change
            ahead = np.where(change == 0, np.inf, np.maximum(to_cap, to_zero)).min(axis=1)
            behind = np.where(change == 0, -np.inf, np.minimum(to_cap, to_zero)).max(axis=1)
            ahead, behind = np.nan_to_num([ahead, behind], posinf=self.typical, neginf=0)
            counts += (behind + (ahead - behind) * random.beta(0.5, 0.5, count))[:, None] * change
        return np.vstack([counts[:, lattice.free].T, np.full(count, value)])

    def roots(self, starts: Floats) -> list[Floats]:
        """The isolated fixed points with no count below zero that Newton's method finds.

        Every other start is kept from stepping over a wall, which suits rates that end there.
        """
        points, is_root = starts.copy(), np.zeros(starts.shape[1], bool)
        moving = np.arange(len(is_root))
        for _ in range(_NEWTON_STEPS):
            here = points[:, moving]
            velocity, is_balanced = self.imbalance(here)
            is_sound = np.asarray((np.isfinite(velocity) & (np.abs(here[:-1]) < 1e30)).all(axis=0))
            velocity = np.where(is_sound & ~is_balanced, velocity, 0)
            jacobian = np.where(
                is_sound[:, None, None], self.jacobian(here), np.eye(self.dimension)
            )
            step = -solve_each(jacobian, velocity.T).T
            is_small = (np.abs(step) <= 1e-10 * np.abs(here[:-1]) + self.resolution).all(axis=0)
            left_over = np.abs(velocity + np.einsum("pij,jp->ip", jacobian, step)).max(axis=0)
            is_root[moving] = is_sound & is_small & (left_over <= 1e-3 * np.abs(velocity).max(0))
            is_held = (moving % 2 == 0) & ~is_small
            points[:-1, moving] += step * np.where(is_held, self._share_inside(here, step), 1)
            moving = moving[is_sound & ~is_small]
            if not len(moving):
                break
        points = points[:, is_root]
        points = points[:, (self.values(points)[:-1] >= -1e3 * self.resolution).all(axis=0)]
        roots = []
        while points.size:
            roots.append(points[:, 0])
            apart = np.abs(points - points[:, :1]) - 1e-4 * np.abs(points[:, :1])
            points = points[:, (apart[:-1] > 1e3 * self.resolution).any(axis=0)]
        isolated = [root for root in roots if not self.linearised(root).is_singular]
        kept = isolated if len(roots) - len(isolated) >= _FEWEST_ON_A_LINE else roots
        return sorted(kept, key=lambda root: tuple((root / self.typical).round(8)))

    def _share_inside(self, point: Floats, step: Floats) -> Floats:
        counts, change = self.values(point)[:-1], self.lattice.slopes.T @ step
        with np.errstate(all="ignore"):
            is_over = counts + change < -self.resolution
            return np.where(is_over, 0.99 * np.maximum(counts, 0) / -change, 1).min(axis=0)

    def fixed_points(self, value: float = 0.0, seed: int = 0) -> list[Floats]:
        roots = self.roots(starts := self.scattered(value, seed))
        if not any(self.linearised(root).stability == "stable" for root in roots):
            # In many variables Newton's method needs a close start, and the flow gives one.
            roots = self.roots(np.column_stack([starts, *self.followed(value)]))
        return roots

    def followed(self, value: float = 0.0) -> list[Floats]:
        """Points ever further along the flow from the initial state."""
        system, points = self.system, [np.append(self.system.initial[self.lattice.free], value)]
        if self.parameter != TIME:
            system = with_value(system, self.parameter, value)
        equations, counts = RateEquations(system), self.values(points[0])[:-1]
        time = 1 / (np.abs(self.linearised(points[0] * 1.0).eigenvalues).max() or 1)
        with suppress(InputError):
            for _ in range(12):
                time *= 10
                tolerances = 1e-5, 1e3 * self.resolution
                leg = integrate(equations, counts, np.array([time]), *tolerances, most_steps=300)
                counts = leg.counts[0]
                points.append(np.append(counts[self.lattice.free], value))
        return points

    def counts_at(self, points: Floats) -> Floats:
        """[point, species], with rounding near zero cleared away."""
        counts = self.values(points)[:-1].T
        return np.where(counts > self.resolution, counts, 0.0)


def with_value(system: System, parameter: str, value: float) -> System:
    return dataclasses.replace(system, model=system.model.with_parameters({parameter: value}))
