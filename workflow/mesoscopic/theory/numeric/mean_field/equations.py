"""The rate equations dx/dt = Σ change · rate(x, t), in real-valued counts, and their Jacobian."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from mesoscopic.errors import ModelError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.reactions import TIME, Reaction
from mesoscopic.model.rounding import at_least_zero, kept_real
from mesoscopic.model.system import System
from mesoscopic.model.thresholds import with_slack
from mesoscopic.theory.numeric.mean_field.calculus import derivative
from mesoscopic.theory.numeric.mean_field.limit import limiting_rate
from mesoscopic.theory.numeric.mean_field.tape import Tape
from mesoscopic.theory.numeric.schedule import pieces

_LAST_DROP = 1e-12  # of a species' scale: where a removal that ignores the count tails off
_OVERSHOOT = 1e-5  # of the terms under a root: how far past zero a solver's error may take them


class RateEquations:
    """Each method takes `values`: the counts, any parameters that events set, then `varying`.

    They are a vector, or have a column for each of many points. Whatever changes during a
    calculation, be it the time or a parameter, belongs in `varying`.
    """

    def __init__(self, system: System, varying: Sequence[str] = (TIME,)) -> None:
        self.system, self.species = system, system.model.species
        self.inputs = [*system.model.variables, *varying]
        self.switches = [system.constants[n] for n in system.model.variables[len(self.species) :]]
        """The starting values of the parameters that events set."""
        self.is_as_written = not system.model.has_size
        """SBML states its rate equations itself, and lets rates and amounts be negative."""
        self.reactions = [reaction for channel in system.channels for reaction in channel.reactions]
        steps = [channel.change for channel in system.channels for _ in channel.reactions]
        self.changes = scipy.sparse.csr_array(
            np.array(steps, dtype=float).reshape(-1, len(self.species)).T
        )
        """[species, reaction]"""
        self.laws = [self._rate_law(reaction) for reaction in self.reactions]
        self.rates = Tape(self.laws, self.inputs, system.constants)
        self._edges: dict[tuple[float, ...], Floats] = {}

    def edges(self, state: Floats, end: float) -> Floats:
        """The times at which a solver must stop, given the parameters that events have set."""
        model, (timed, used) = self.system.model, self._timed
        values = {name: state[model.variables.index(name)] for name in used}
        key = end, *values.values()
        if key not in self._edges:
            now = dataclasses.replace(model, parameters={**model.parameters, **values})
            system = dataclasses.replace(self.system, model=now)
            self._edges[key] = pieces(system, end, timed)
        return self._edges[key]

    @cached_property
    def _timed(self) -> tuple[list[Expr], list[str]]:
        """The formulas that may hide a pulse, and the parameters in them that events set."""
        model = self.system.model
        triggers = [event.trigger for event in model.events if not event.has_known_times]
        exprs = [*(reaction.rate for reaction in self.reactions), *triggers]
        timed = [expr for expr in exprs if TIME in ex.names(expr)]
        switches = model.variables[len(self.species) :]
        return timed, [name for name in ex.names(*timed) if name in switches]

    def velocity(self, values: Floats) -> Floats:
        return self.changes @ self.rates(values)

    def jacobian(self, values: Floats) -> Floats:
        """[species, species], and then [point] if there are many."""
        count = len(self.species)
        return (self._assembly @ self.slopes(values)).reshape(count, count, *values.shape[1:])

    def gross_jacobian(self, values: Floats) -> Floats:
        """The Jacobian if none of its terms cancelled, which sets the size of its rounding."""
        return (abs(self._assembly) @ np.abs(self.slopes(values))).reshape(len(self.species), -1)

    def sparse_jacobian(self, values: Floats) -> "scipy.sparse.csc_array":
        shape = len(self.reactions), len(self.species)
        return scipy.sparse.csc_array(
            self.changes @ scipy.sparse.csr_array((self.slopes(values), self._pattern), shape)
        )

    def slopes(self, values: Floats) -> Floats:
        """Each rate's derivative by each count in it. One that is infinite, as √x at 0, is 0."""
        slopes = self._slopes(values)
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def is_smooth(self, values: Floats) -> bool:
        return bool(np.isfinite(self._slopes(values)).all())

    @cached_property
    def scale(self) -> float:
        """The smallest amount that is known to matter: one unit, or a smaller starting amount."""
        amounts = np.abs(self.system.amounts)
        return float(np.min(amounts[amounts > 0], initial=self.system.scale or 1))

    @cached_property
    def _pattern(self) -> tuple[np.ndarray, np.ndarray]:
        """The reaction and the species of each slope."""
        column = {name: index for index, name in enumerate(self.species)}
        pairs = [
            (row, column[name])
            for row, rate_law in enumerate(self.laws)
            for name in ex.names(rate_law)
            if name in column
        ]
        rows, columns = np.array(pairs, dtype=int).reshape(-1, 2).T
        return rows, columns

    @cached_property
    def _slopes(self) -> Tape:
        pairs = zip(*self._pattern, strict=True)
        slopes = [derivative(self.laws[row], self.species[column]) for row, column in pairs]
        return Tape(slopes, self.inputs, self.system.constants)

    @cached_property
    def _assembly(self) -> "scipy.sparse.csr_array":
        """From the slopes to the flattened Jacobian."""
        (rows, columns), count = self._pattern, len(self.species)
        steps = self.changes.tocsc()[:, rows].tocoo()
        entries = steps.row * count + columns[steps.col]
        return scipy.sparse.csr_array((steps.data, (entries, steps.col)), (count**2, len(rows)))

    def _rate_law(self, reaction: Reaction) -> Expr:
        rate = with_slack(limiting_rate(self.system.model, reaction))
        # A removal that would go on from an empty pool stops, smoothly enough for a stiff solver.
        brakes = [
            ex.divide(name, ex.add(ex.call("abs", name), _LAST_DROP * self.scale))
            for name, step in reaction.change.items()
            if step < 0 and not self.is_as_written and not ex.vanishes(rate, name, 0.0)
        ]
        return ex.multiply(kept_real(rate, self.species, self._fixed), *brakes)

    def check_real(self, values: Floats) -> None:
        """Refuse a point on the path at which a root is of a negative number in earnest."""
        rooted, rates = self._strict
        for index in np.flatnonzero(np.isnan(rates(values)))[:1] if rooted else ():
            raise ModelError(
                f"the rate of reaction {rooted[index]}, {ex.to_text(rooted[index].rate)}, is no "
                f"real number at time {values[-1]:.6g}, {self.system.describe(values)}. Correct "
                "the formula or its parameters, or write max(0, …) under the root."
            )

    @cached_property
    def _fixed(self) -> dict[str, float]:
        return {name: x for name, x in self.system.constants.items() if name not in self.inputs}

    @cached_property
    def _strict(self) -> tuple[list[Reaction], Tape]:
        """The reactions with roots, and their rates with only a step's overshoot forgiven."""
        counts = {name: at_least_zero(name) for name in self.species}

        def magnitude(expr: Expr) -> Expr:
            if isinstance(expr, Call) and expr.op in ("+", "*"):
                return ex.call(expr.op, *map(magnitude, expr.args))
            if isinstance(expr, Call) and expr.op == "neg":
                return magnitude(expr.args[0])
            return ex.add(ex.call("abs", expr), _OVERSHOOT * self.scale * (expr in counts))

        def clip(base: Expr) -> Expr:
            is_far = ex.call("<", base, ex.multiply(-_OVERSHOOT, magnitude(base)))
            return ex.call("if", is_far, ex.substitute(base, counts), at_least_zero(base))

        def has_root(node: Expr) -> bool:
            if not (isinstance(node, Call) and node.op in ("sqrt", "^")):
                return False
            exponent = node.args[-1] if node.op == "^" else 0.5
            return not (isinstance(exponent, float) and exponent.is_integer())

        rooted = [one for one in self.reactions if any(map(has_root, ex.walk(one.rate)))]
        rates = [kept_real(one.rate, self.species, self._fixed, clip=clip) for one in rooted]
        return rooted, Tape(rates, self.inputs, self.system.constants)
