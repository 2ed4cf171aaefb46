"""The mesoscopic equations of a model. Each further step is worked out when it is asked for."""

from functools import cached_property

import numpy as np
import sympy as sp

from mesoscopic import limits
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import MethodError, ModelError, check_choice
from mesoscopic.model import expression as ex
from mesoscopic.model.lattice import Floats
from mesoscopic.model.model import Model
from mesoscopic.model.reactions import SIZE
from mesoscopic.model.symbolic import exact
from mesoscopic.model.system import System, prepare
from mesoscopic.theory.numeric.fixed_points import FixedPoint, fixed_points
from mesoscopic.theory.numeric.mean_field.equilibria import Field
from mesoscopic.theory.numeric.mean_field.limit import infinite_group
from mesoscopic.theory.numeric.timescales import time_scales
from mesoscopic.theory.symbolic import routes
from mesoscopic.theory.symbolic.algebra import attempt, numeric, tidy
from mesoscopic.theory.symbolic.observable import ObservableEquation, by_ito
from mesoscopic.theory.symbolic.symbols import Symbols


def _size_for(model: Model) -> tuple[int | None, bool]:
    """A size that fits any initial counts that the model fixes, and whether it is an example."""
    fixed = [e for e in model.initial.values() if SIZE not in ex.names(e)]
    total = round(sum(float(ex.evaluate(e, model.parameters)) for e in fixed))
    is_whole_group = model.keeps_total and len(fixed) == len(model.species)
    if not model.needs_size:
        return None, False
    return (total, False) if is_whole_group else (max(2 * total, 100), True)


def _refuse_towers(system: System) -> None:
    """sympy would try to write k^k^k^k out in full, in one call that nothing can interrupt."""
    model = system.model
    for expr in (*(reaction.rate for reaction in model.reactions), *model.observables.values()):
        for node in ex.walk(expr):
            grows = ex.is_call(node, "^", "exp", "sinh", "cosh")
            is_fixed = grows and set(ex.names(node)) <= system.constants.keys()
            if is_fixed and np.isinf(ex.evaluate(node, system.constants)):
                raise ModelError(f"{ex.to_text(node)} overflows. Correct it or its parameters.")


class Equations:
    """The drift and diffusion by one route, and what follows from them."""

    def __init__(self, model: Model, method: str, size: float | None) -> None:
        fix = "Derivations are for smaller models; simulation still applies."
        limits.check("species", len(model.species), limits.DERIVED_SPECIES, fix)
        size, self._is_example = _size_for(model) if size is None else (size, False)
        self.system = prepare(model, size)
        model = self.model = self.system.model
        self.method = method
        if model.is_scaled and model.defines_n:
            raise MethodError(
                f"{model.name} defines its own N, which a derivation needs for the size. Rename it."
            )
        self.system.refuse_events("a derivation")
        self.system.refuse_time("a derivation")
        self.system.refuse_timed_observables("a derivation")
        self.system.require_jumps("a derivation")
        for message in self.system.assumptions():
            diagnose("ok", message)
        _refuse_towers(self.system)
        self.symbols = Symbols(model)
        self.variables: list[sp.Symbol] = self.symbols.proportions
        """The proportions, in the order of the species."""
        self.drift, self.diffusion = map(self._tidied, routes.ROUTES[method](self.symbols))
        self.free = [int(i) for i in self.system.lattice.free]
        self.free_variables: list[sp.Symbol] = [self.variables[i] for i in self.free]
        """The proportions that remain once conserved quantities are removed."""
        self.totals: dict[sp.Symbol, sp.Expr] = {}
        self.conservation: dict[sp.Symbol, sp.Expr] = self._conservation()
        """The other proportions, in terms of the free ones."""
        self._equations: dict[str, ObservableEquation | None] = {}

    @cached_property
    def reduced(self) -> tuple[sp.Matrix, sp.Matrix]:
        """A and B of the free variables."""
        parts = self.drift[self.free, :], self.diffusion[self.free, self.free]
        drift, diffusion = (self._tidied(part.xreplace(self.conservation)) for part in parts)
        return drift, diffusion

    @cached_property
    def noise(self) -> sp.Matrix | None:
        """G: a column for each reaction, or by "system_size" the Cholesky factor of the reduced B.

        None where that factor has no practical closed form.
        """
        if self.method == "chemical_langevin":
            return routes.reaction_noise(self.symbols)
        diffusion = self.reduced[1]

        def cholesky() -> sp.Matrix:
            # By the textbook recurrence; sympy's own would try to simplify every entry.
            factor = sp.zeros(diffusion.rows)
            for i in range(diffusion.rows):
                for j in range(i + 1):
                    rest = diffusion[i, j] - sum(factor[i, k] * factor[j, k] for k in range(j))
                    factor[i, j] = sp.sqrt(rest) if i == j else rest / factor[j, j]
            return factor

        return attempt(cholesky) if diffusion.rows <= limits.CHOLESKY_VARIABLES else None

    def agrees_with(self, other: "Equations") -> bool:
        """Whether two derivations give the same Fokker-Planck equation."""
        gaps = [*(self.drift - other.drift), *(self.diffusion - other.diffusion)]
        return all(gap == 0 or attempt(lambda gap=gap: sp.simplify(gap)) == 0 for gap in gaps)  # type: ignore[misc]

    def equation(self, observable: str) -> ObservableEquation | None:
        """dm = f dt + g dW for an observable, or None if it does not close on itself."""
        check_choice("observable", observable, self.model.measured)
        if observable not in self._equations:
            variable, definition = self.definition(observable)
            definition = definition.xreplace(self.conservation)
            args = self.free_variables, self.reduced, self.symbols.size
            self._equations[observable] = by_ito(variable, definition, *args)
        return self._equations[observable]

    def modes(self, observable: str) -> list[float]:
        """The maxima of an observable's stationary density, in a model with one free variable."""
        equation = self._on_a_line(observable, "its modes have no formula", "stationary")
        self._own_up_to_size("the modes depend on the size of the group")
        return equation.modes(self._values, *self._range(observable, self._box[1][0]))

    def tabulated(self, observable: str) -> tuple[Floats, Floats, Floats]:
        """Values of an observable for a plot, with f and g² at each."""
        equation = self._on_a_line(observable, "its drift is no curve", "phase_portrait")
        is_open = np.isinf(self.system.lattice.bounds[1][self.free[0]])
        highest = self._box[1][0] / (10 if is_open else 1)  # an open box reaches far out
        values = np.linspace(*self._range(observable, highest), 401)
        curves = equation.drift, equation.diffusion / equation.size
        evaluate = numeric([curve.xreplace(self._values) for curve in curves], [equation.variable])
        drift, diffusion = evaluate([values])
        return values, drift, diffusion

    def _on_a_line(self, observable: str, lack: str, instead: str) -> ObservableEquation:
        equation = self.equation(observable)
        if equation is None or len(self.free) != 1:
            raise MethodError(
                f"{observable} has no equation of its own in one free variable, so {lack}. "
                f"Use `{instead}`."
            )
        return equation

    def _range(self, observable: str, highest: float) -> tuple[float, float]:
        """Of an observable, while the one free variable goes up to `highest`."""
        definition = self.definition(observable)[1].xreplace(self.conservation)
        evaluate = numeric([definition.xreplace(self._values)], self.free_variables)
        reached = evaluate([np.linspace(self._box[0][0], highest, 1001)])
        reached = reached[np.isfinite(reached)]
        return float(reached.min()), float(reached.max())

    @property
    def fixed_points(self) -> list[FixedPoint]:
        """The isolated fixed points of the mean field, for the model's parameter values."""
        if self.free and self.limit is None:
            self._own_up_to_size("the fixed points or their observables depend on the group's size")
        return self._fixed_points

    @cached_property
    def _fixed_points(self) -> list[FixedPoint]:
        if self.limit is not None:
            return fixed_points(self.limit, self.limit.system.size or 1)
        return fixed_points(Field(self.system), self._n) if self.free else []

    @cached_property
    def limit(self) -> Field | None:
        """The infinite group, if no size was given and the model's numbers need none."""
        if not (self._is_example and self.free and self.model.has_size):
            return None
        field = Field(infinite_group(self.model))
        if field.has_fixed_pool() or field.dependence_on_size():
            return None
        # An observable that is a count, and no share, grows with the group.
        states = field.counts_at(field.scattered(0.0))
        observed = field.system.evaluate([*self.model.observables.values()], states)
        return None if (np.median(np.abs(observed), axis=1) > 1e-3 * field.typical).any() else field

    def _own_up_to_size(self, cause: str) -> None:
        if self._is_example:
            diagnose("ok", f"{cause}, and N = {self._n} was assumed. Give a size.")

    def _tidied(self, matrix: sp.Matrix) -> sp.Matrix:
        done = {entry: tidy(entry, self.variables) for entry in set(matrix)}
        return matrix.applyfunc(done.get)

    def _conservation(self) -> dict[sp.Symbol, sp.Expr]:
        lattice = self.system.lattice
        conserved: dict[sp.Symbol, sp.Expr] = {}
        slopes = sp.Matrix(lattice.basis).rref()[0] if self.free else None
        is_whole = self.model.keeps_total and len(self.free) == len(self.variables) - 1
        for i, variable in enumerate(self.variables):
            if i in self.free:
                continue
            total = sp.Integer(1)
            if not (is_whole and self.model.needs_size and self.model.has_size):
                total = self.symbols.fresh(f"K{len(conserved) + 1}")
                self.totals[total] = exact(float(lattice.offset[i]) / self._n)
            varying = (slopes[k, i] * x for k, x in enumerate(self.free_variables) if slopes)
            conserved[variable] = total + sum(varying)
        return conserved

    def definition(self, observable: str) -> tuple[sp.Symbol, sp.Expr]:
        """An observable's symbol and formula. A species stands for its proportion."""
        if observable in self.model.species:
            variable = self.variables[self.model.species.index(observable)]
            return sp.Dummy(variable.name), variable
        formula = self.symbols.in_proportions(self.model.observables[observable])
        return sp.Symbol(observable), self.symbols.cancel_size(formula)

    @property
    def _n(self) -> float:
        return 1 if self.symbols.size == 1 else self.system.size or self.system.scale or 1

    @cached_property
    def _values(self) -> dict[sp.Symbol, sp.Expr]:
        values = {sp.Symbol(name): sp.Float(value) for name, value in self.model.parameters.items()}
        return {sp.Symbol(SIZE): sp.Float(self._n)} | values | self.totals

    @cached_property
    def _box(self) -> tuple[Floats, Floats]:
        """The range of the free variables; an open one reaches well past its typical values."""
        system = self.system
        typical = np.maximum(np.maximum(system.initial, time_scales(system).settled), self._n)
        low, high = system.lattice.bounds
        high = np.where(np.isfinite(high), high, 20 * typical)
        return low[self.free] / self._n, high[self.free] / self._n
