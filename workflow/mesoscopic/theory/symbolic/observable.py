"""The equation of one observable, dm = f dt + g dW, and what follows from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import sympy as sp
from sympy.integrals.rationaltools import ratint

from mesoscopic.model.symbolic import latex
from mesoscopic.theory.symbolic.algebra import attempt, derivative, numeric, simple_roots, tidy


@dataclass(frozen=True)
class ObservableEquation:
    variable: sp.Symbol
    drift: sp.Expr
    """f"""
    diffusion: sp.Expr
    """N·g², which is the observable's B."""
    size: sp.Expr

    @property
    def noise(self) -> sp.Expr:
        """g"""
        return sp.sqrt(self.diffusion) / sp.sqrt(self.size)

    def _repr_latex_(self) -> str:
        return f"$${' '.join(self.latex_terms())}$$"

    def latex_terms(self) -> tuple[str, str]:
        """dm = f dt, and + g dW."""
        scale = "" if self.size == 1 else r"\frac{1}{\sqrt{N}} "
        return (
            rf"d{latex(self.variable)} = \left({latex(self.drift)}\right) dt",
            rf"+ {scale}\sqrt{{{latex(self.diffusion)}}} \, dW",
        )

    @cached_property
    def fixed_points(self) -> list[sp.Expr] | None:
        """The roots of f, or None if they have no simple closed form."""
        return simple_roots(self.drift, self.variable)

    @cached_property
    def density_slope(self) -> sp.Expr:
        """f − g·g′, which has the sign of the stationary density's slope."""
        return self.drift - derivative(self.diffusion, self.variable) / (2 * self.size)

    @cached_property
    def extrema(self) -> list[sp.Expr] | None:
        """Where the stationary density is flat, or None if that has no simple closed form."""
        return simple_roots(self.density_slope, self.variable)

    @cached_property
    def density(self) -> sp.Expr | None:
        """The stationary density up to a constant, or None if the integral has no simple form."""
        m, ratio = self.variable, 2 * self.drift / self.diffusion

        def integrate() -> sp.Expr | None:
            potential = ratint(sp.cancel(ratio), m, real=False)
            if potential.has(sp.RootSum):
                return None
            rest, powers = sp.Integer(0), {self.diffusion: sp.Integer(-1)}
            for term in sp.Add.make_args(potential):
                constant, function = term.as_independent(m, as_Add=False)
                if not isinstance(function, sp.log):
                    rest += term
                    continue
                base = function.args[0]
                base = self.diffusion if not sp.cancel(base / self.diffusion).has(m) else abs(base)
                powers[base] = powers.get(base, 0) + sp.factor(self.size * constant)
            return sp.exp(sp.factor(self.size * rest)) * sp.Mul(*(b**p for b, p in powers.items()))

        is_rational = self.diffusion != 0 and ratio.is_rational_function(m)
        return attempt(integrate) if is_rational else None

    def modes(self, values: Mapping[sp.Symbol, sp.Expr], low: float, high: float) -> list[float]:
        """The stationary density's maxima between `low` and `high`, the two ends included."""
        slope = numeric([self.density_slope.xreplace(values)], [self.variable])
        grid = np.linspace(low, high, 20_001)
        signs = np.nan_to_num(slope([grid])[0])
        grid, signs = grid[np.abs(signs) > 1e-13], signs[np.abs(signs) > 1e-13]
        if not len(grid):
            return []
        maxima = np.flatnonzero((signs[:-1] > 0) & (signs[1:] < 0))
        inner = [
            scipy.optimize.brentq(lambda m: slope([m])[0], grid[i], grid[i + 1], xtol=1e-14)
            for i in maxima
        ]
        return [*[low] * bool(signs[0] < 0), *inner, *[high] * bool(signs[-1] > 0)]


def by_ito(
    variable: sp.Symbol,
    definition: sp.Expr,
    free: Sequence[sp.Symbol],
    coefficients: tuple[sp.Matrix, sp.Matrix],
    size: sp.Expr,
) -> ObservableEquation | None:
    """Change variable by Itô's rule. None if the result does not close on the observable."""
    drift, diffusion = coefficients
    used = [x for x in free if definition.has(x)]
    if not used or definition.has(sp.Abs, sp.Min, sp.Max, sp.Piecewise, sp.floor, sp.ceiling):
        return None

    def change_variable() -> list[sp.Expr] | None:
        gradient = sp.Matrix([definition]).jacobian(free)
        curvature = (diffusion * gradient.jacobian(free)).trace() / (2 * size)
        results = [(gradient * drift)[0] + curvature, (gradient * diffusion * gradient.T)[0]]
        if not all(_constant_on_levels(result, gradient, free) for result in results):
            return None
        branches = {
            tuple(sp.expand(result.xreplace({used[0]: solution})) for result in results)
            for solution in sp.solve(definition - variable, used[0])
        }
        if len(branches) != 1:
            return None
        closed = [sp.simplify(e) if e.has(*free) else e for e in branches.pop()]
        return None if any(e.has(*free, sp.LambertW, sp.RootOf) for e in closed) else closed

    closed = attempt(change_variable)
    if closed is None:
        return None
    return ObservableEquation(
        variable, tidy(closed[0], [variable]), tidy(closed[1], [variable]), size
    )


def _constant_on_levels(expr: sp.Expr, gradient: sp.Matrix, free: Sequence[sp.Symbol]) -> bool:
    """A quick necessary test: the two gradients are parallel at an arbitrary point."""
    if len(free) == 1:
        return True
    both = sp.Matrix([gradient, [derivative(expr, x) for x in free]])
    ordered = sorted(both.free_symbols, key=str)
    point = {symbol: sp.Float(0.1 + 0.1 * np.cos(i) ** 2) for i, symbol in enumerate(ordered)}
    try:
        values = np.array(both.xreplace(point), dtype=complex)
        return bool(np.linalg.matrix_rank(values, rtol=1e-9) < 2)
    except (TypeError, np.linalg.LinAlgError):
        return False
